// The unauthenticated key agreement of 13157-2 clause 11, for any curve and PRF.
#pragma once

#include "nfcsec/keying.h"

bool ecdh_write_offer(struct keying *keying, struct writer *payload);
bool ecdh_read_act_req(struct keying *keying, struct cursor *payload, bool *refuted);
bool ecdh_read_act_res(struct keying *keying, struct cursor *payload, bool *refuted);
bool ecdh_write_confirmation(struct keying *keying, struct writer *payload);
void ecdh_prepare_confirmation(struct keying *keying);
bool ecdh_read_confirmation(struct keying *keying, struct cursor *payload, bool *refuted);

// clang-format off
#define ECDH_HANDSHAKE_STEPS(offer_size)                                                           \
    {                                                                                              \
        [PDU_ACT_REQ] = {(offer_size), ecdh_write_offer, ecdh_read_act_req, NULL},                 \
        [PDU_ACT_RES] = {(offer_size), ecdh_write_offer, ecdh_read_act_res, NULL},                 \
        [PDU_VFY_REQ] = {TAG_SIZE, ecdh_write_confirmation, ecdh_read_confirmation,                \
                         ecdh_prepare_confirmation},                                               \
        [PDU_VFY_RES] = {TAG_SIZE, ecdh_write_confirmation, ecdh_read_confirmation, NULL},         \
    }
// clang-format on

// The IDs in every formula are the bare NFCID3s.
#define ECDH_IDS(keying)                                                                           \
    ((const struct span[]){SPAN_OF((keying)->nfcid3[SIDE_A]), SPAN_OF((keying)->nfcid3[SIDE_B])})
