#include "nfcsec/gcm-data.h"

#include "base/secret.h"

struct gcm_inputs {
    uint8_t nonce[GCM_NONCE];
    uint8_t associated[ENC_HEADER_SIZE + 1];
};

bool gcm_derive_ivs(const struct keying *keying, const struct derived_keys *keys,
                    uint8_t v[AES_BLOCK])
{
    return keying->suite->prf(keys->mk,
                              JOINED(SPAN_OF(keys->k), keying_nonce(keying, SIDE_A),
                                     keying_nonce(keying, SIDE_B), OCTETS(3)),
                              v);
}

// 13157-5 9.6.1: bits 17 to 112
void gcm_set_channel_iv(struct keying *keying, const uint8_t v[AES_BLOCK])
{
    memcpy(keying->channel.iv, v + 2, GCM_NONCE);
}

// The direction keeps two ENCs with one SN from sharing a nonce. The count, which is not sent,
// makes the ENC after a suppressed one fail.
static void prepare(const struct keying *keying, enum side from, uint32_t sn, size_t data_size,
                    struct gcm_inputs *inputs)
{
    struct writer nonce = WRITER_ON(inputs->nonce);
    writer_u8(&nonce, from == SIDE_A ? 0 : 1);
    writer_put(&nonce, OCTETS(0, 0, 0, 0, 0));
    writer_uint(&nonce, 3, keying->channel.sent[from] + 1);
    writer_uint(&nonce, 3, sn);
    for (size_t i = 0; i < GCM_NONCE; i++)
        inputs->nonce[i] ^= keying->channel.iv[i];

    struct writer associated = WRITER_ON(inputs->associated);
    writer_u8(&associated, pdu_sep(SERVICE_SCH, PDU_ENC));
    writer_u8(&associated, keying->suite->pid);
    writer_uint(&associated, 3, sn);
    writer_uint(&associated, 3, (uint32_t)data_size);
}

bool gcm_seal_enc(struct keying *keying, uint32_t sn, struct span message, struct writer *pdu)
{
    struct gcm_inputs inputs;
    WIPE_ON_EXIT(inputs);
    prepare(keying, keying->own, sn, message.size, &inputs);
    keying->channel.sent[keying->own]++;
    return aes_gcm_seal(keying->keys.k, inputs.nonce, SPAN_OF(inputs.associated), message,
                        writer_reserve(pdu, message.size + GCM_TAG));
}

bool gcm_open_enc(struct keying *keying, const struct enc *enc, uint8_t *message, bool *refuted)
{
    enum side peer = other_side(keying->own);
    struct gcm_inputs inputs;
    WIPE_ON_EXIT(inputs);
    prepare(keying, peer, enc->sn, enc->sealed.size - GCM_TAG, &inputs);
    if (!aes_gcm_open(keying->keys.k, inputs.nonce, SPAN_OF(inputs.associated), enc->sealed,
                      message, refuted))
        return false;
    keying->channel.sent[peer]++;
    return true;
}
