// PID 2: ECDH on P-256, AES-CMAC, AES-GCM. Provisional: our profile, not checked against 13157-3.
#include "base/secret.h"
#include "nfcsec/ecdh-handshake.h"
#include "nfcsec/gcm-data.h"

enum {
    PUBLIC_KEY_SIZE = 33,
    NONCE_SIZE = 16,
};

static bool start_channel(struct keying *keying)
{
    uint8_t v[AES_BLOCK];
    WIPE_ON_EXIT(v);
    if (!gcm_derive_ivs(keying, &keying->keys, v))
        return false;
    gcm_set_channel_iv(keying, v);
    return true;
}

const struct suite suite_pid2 = {
    .pid = 2,
    .curve = &ecdh_p256,
    .prf = aes_cmac,
    .nonce_size = NONCE_SIZE,
    .seed_offset = 8,
    .steps = ECDH_HANDSHAKE_STEPS(PUBLIC_KEY_SIZE + NONCE_SIZE),
    .start_channel = start_channel,
    .seal = gcm_seal_enc,
    .open = gcm_open_enc,
};
