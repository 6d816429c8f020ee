// ENC under AES-GCM, for PID 2 and PID 4. Provisional: this is our profile, not 13157-3's text.
#pragma once

#include "nfcsec/keying.h"

// PRF(MK, K ‖ NA ‖ NB ‖ 03), from which IVs are cut.
MUST_USE bool gcm_derive_ivs(const struct keying *keying, const struct derived_keys *keys,
                             uint8_t v[AES_BLOCK]);
void gcm_set_channel_iv(struct keying *keying, const uint8_t v[AES_BLOCK]);

bool gcm_seal_enc(struct keying *keying, uint32_t sn, struct span message, struct writer *pdu);
bool gcm_open_enc(struct keying *keying, const struct enc *enc, uint8_t *message, bool *refuted);
