// PID 4 (13157-5): mutual authentication from a pre-shared key, AES-CMAC, AES-GCM.
// Provisional where Part 5 leans on 13157-3: the KDF of Z, the input of the IVs, tags and ENC.
#include "base/secret.h"
#include "crypto/blame.h"
#include "nfcsec/gcm-data.h"

enum {
    PID = 4,
    NONCE_SIZE = 16,
    ID_SIZE = 3 + NFCID3_SIZE,
    TOKEN_PLAIN_SIZE = 2 * NONCE_SIZE + 2 * ID_SIZE + ZSEED_SIZE,
    TOKEN_SIZE = TOKEN_PLAIN_SIZE + GCM_TAG,
};

struct id {
    uint8_t octets[ID_SIZE];
};

// 13157-5 8.3
static struct id entity_id(const struct keying *keying, enum side side)
{
    struct id id;
    struct writer tlv = WRITER_ON(id.octets);
    writer_u8(&tlv, side == SIDE_A ? 1 : 2);
    writer_uint(&tlv, 2, NFCID3_SIZE);
    writer_put(&tlv, SPAN_OF(keying->nfcid3[side]));
    return id;
}

static bool kdf(const struct keying *keying, struct span secret, struct derived_keys *keys)
{
    struct id a = entity_id(keying, SIDE_A), b = entity_id(keying, SIDE_B);
    return keying_kdf(keying, secret, (struct span[]){SPAN_OF(a.octets), SPAN_OF(b.octets)}, keys);
}

// 13157-5 9.5.2 and 9.6.1
static bool derive_from_psak(struct keying *keying)
{
    return kdf(keying, SPAN(keying->handshake.psak, keying->handshake.psak_size),
               &keying->handshake.from_psak) &&
           gcm_derive_ivs(keying, &keying->handshake.from_psak, keying->handshake.v);
}

// 13157-5 9.5.3. The KDF is on CMAC: 10.3 step 7 cites Part 2, but against three other clauses.
static bool agree(struct keying *keying)
{
    uint8_t z[ZSEED_SIZE];
    WIPE_ON_EXIT(z);
    for (size_t i = 0; i < ZSEED_SIZE; i++)
        z[i] = keying->handshake.zseed[SIDE_A][i] ^ keying->handshake.zseed[SIDE_B][i];
    return kdf(keying, SPAN_OF(z), &keying->keys);
}

// 13157-5 9.6.1. Bit 1 is the least significant (13157-1 5.1), so B's bits 1 to 96 are the last.
static const uint8_t *token_iv(const struct keying *keying, enum side from)
{
    return keying->handshake.v + (from == SIDE_A ? 0 : AES_BLOCK - GCM_NONCE);
}

// 13157-5 9.6.2
#define TOKEN_AAD(keying, from)                                                                    \
    OCTETS(pdu_sep((keying)->service, (from) == SIDE_A ? PDU_VFY_REQ : PDU_ACT_RES), PID)

// 13157-5 9.6.3. A token holds both nonces and both IDs, its author's first, and then a seed.
static bool write_token(struct keying *keying, struct writer *payload)
{
    enum side own = keying->own, peer = other_side(own);
    if (!random_fill(keying->random, keying->handshake.zseed[own], ZSEED_SIZE))
        return false;
    struct id own_id = entity_id(keying, own), peer_id = entity_id(keying, peer);
    uint8_t plain[TOKEN_PLAIN_SIZE];
    WIPE_ON_EXIT(plain);
    struct writer token = WRITER_ON(plain);
    writer_put(&token, keying_nonce(keying, own));
    writer_put(&token, keying_nonce(keying, peer));
    writer_put(&token, SPAN_OF(own_id.octets));
    writer_put(&token, SPAN_OF(peer_id.octets));
    writer_put(&token, SPAN_OF(keying->handshake.zseed[own]));
    return aes_gcm_seal(keying->handshake.from_psak.k, token_iv(keying, own),
                        TOKEN_AAD(keying, own), SPAN_OF(plain),
                        writer_reserve(payload, TOKEN_SIZE));
}

// 13157-5 9.6.4, 10.3 step 4 and 10.4 step 7
static bool read_token(struct keying *keying, struct cursor *payload, bool *refuted)
{
    enum side own = keying->own, peer = other_side(own);
    struct id own_id = entity_id(keying, own), peer_id = entity_id(keying, peer);
    uint8_t plain[TOKEN_PLAIN_SIZE] = {0};
    WIPE_ON_EXIT(plain);
    struct cursor token = cursor_over(SPAN_OF(plain));
    struct span sealed;
    return cursor_take(payload, TOKEN_SIZE, &sealed) &&
           aes_gcm_open(keying->handshake.from_psak.k, token_iv(keying, peer),
                        TOKEN_AAD(keying, peer), sealed, plain, refuted) &&
           holds(cursor_expect(&token, keying_nonce(keying, peer)) &&
                     cursor_expect(&token, keying_nonce(keying, own)) &&
                     cursor_expect(&token, SPAN_OF(peer_id.octets)) &&
                     cursor_expect(&token, SPAN_OF(own_id.octets)),
                 refuted) &&
           cursor_copy(&token, keying->handshake.zseed[peer], ZSEED_SIZE);
}

// 13157-5 9.4.2. The numbers are the other way round from Part 2's.
static bool confirmation(const struct keying *keying, enum side from, uint8_t tag[TAG_SIZE])
{
    enum side to = other_side(from);
    uint8_t message_id = from == SIDE_A ? 2 : 3;
    struct id from_id = entity_id(keying, from), to_id = entity_id(keying, to);
    return keying_tag(keying, keying->keys.mk,
                      JOINED(SPAN(&message_id, 1), SPAN_OF(from_id.octets), SPAN_OF(to_id.octets),
                             keying_nonce(keying, from), keying_nonce(keying, to)),
                      tag);
}

static bool write_confirmation(struct keying *keying, struct writer *payload)
{
    return confirmation(keying, keying->own, writer_reserve(payload, TAG_SIZE));
}

static bool read_confirmation(struct keying *keying, struct cursor *payload, bool *refuted)
{
    uint8_t tag[TAG_SIZE];
    return confirmation(keying, other_side(keying->own), tag) &&
           keying_expect_tag(payload, tag, refuted);
}

static bool write_act_res(struct keying *keying, struct writer *payload)
{
    if (!keying_write_fresh_nonce(keying, payload))
        return false;
    writer_put(payload, keying_nonce(keying, SIDE_A));
    return derive_from_psak(keying) && write_token(keying, payload);
}

static bool read_act_res(struct keying *keying, struct cursor *payload, bool *refuted)
{
    return keying_read_peer_nonce(keying, payload, refuted) &&
           holds(cursor_expect(payload, keying_nonce(keying, SIDE_A)), refuted) &&
           derive_from_psak(keying) && read_token(keying, payload, refuted);
}

static bool write_vfy_req(struct keying *keying, struct writer *payload)
{
    writer_put(payload, keying_nonce(keying, SIDE_A));
    writer_put(payload, keying_nonce(keying, SIDE_B));
    return write_token(keying, payload) && agree(keying) && write_confirmation(keying, payload);
}

static bool read_vfy_req(struct keying *keying, struct cursor *payload, bool *refuted)
{
    return holds(cursor_expect(payload, keying_nonce(keying, SIDE_A)), refuted) &&
           holds(cursor_expect(payload, keying_nonce(keying, SIDE_B)), refuted) &&
           read_token(keying, payload, refuted) && agree(keying) &&
           read_confirmation(keying, payload, refuted);
}

// Departs from 13157-5 10.3 step 11: ENC uses K, so that MK keys nothing but the PRF.
static bool start_channel(struct keying *keying)
{
    gcm_set_channel_iv(keying, keying->handshake.v);
    return true;
}

const struct suite suite_pid4 = {
    .pid = PID,
    .uses_psak = true,
    .prf = aes_cmac,
    .nonce_size = NONCE_SIZE,
    .seed_offset = 8,
    .steps =
        {
            [PDU_ACT_REQ] = {NONCE_SIZE, keying_write_fresh_nonce, keying_read_peer_nonce, NULL},
            [PDU_ACT_RES] = {2 * NONCE_SIZE + TOKEN_SIZE, write_act_res, read_act_res, NULL},
            [PDU_VFY_REQ] = {2 * NONCE_SIZE + TOKEN_SIZE + TAG_SIZE, write_vfy_req, read_vfy_req,
                             NULL},
            [PDU_VFY_RES] = {TAG_SIZE, write_confirmation, read_confirmation, NULL},
        },
    .start_channel = start_channel,
    .seal = gcm_seal_enc,
    .open = gcm_open_enc,
};
