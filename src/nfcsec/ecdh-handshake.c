#include "nfcsec/ecdh-handshake.h"

#include "base/secret.h"

static struct span public_key(const struct keying *keying, enum side side)
{
    return SPAN(keying->handshake.public_key[side], 1 + keying->suite->curve->field_size);
}

// 13157-2 11.2: Q ‖ N
bool ecdh_write_offer(struct keying *keying, struct writer *payload)
{
    const struct ecdh_curve *curve = keying->suite->curve;
    uint8_t *own_private = keying->handshake.private_key;
    uint8_t *own_public = keying->handshake.public_key[keying->own];
    if (!(keying->take_spare && keying->take_spare(curve, own_private, own_public)) &&
        !ecdh_generate(curve, keying->random, own_private, own_public))
        return false;
    writer_put(payload, public_key(keying, keying->own));
    return keying_write_fresh_nonce(keying, payload);
}

static bool read_offer(struct keying *keying, struct cursor *payload, bool *refuted)
{
    enum side peer = other_side(keying->own);
    return cursor_copy(payload, keying->handshake.public_key[peer],
                       public_key(keying, peer).size) &&
           keying_read_peer_nonce(keying, payload, refuted);
}

// 13157-2 11.3
static bool agree(struct keying *keying)
{
    const struct ecdh_curve *curve = keying->suite->curve;
    uint8_t z[ECDH_FIELD_MAX];
    WIPE_ON_EXIT(z);
    if (!keying->handshake.agreed)
        keying->handshake.agreed =
            ecdh_derive(curve, keying->handshake.private_key,
                        public_key(keying, other_side(keying->own)), z) &&
            keying_kdf(keying, SPAN(z, curve->field_size), ECDH_IDS(keying), &keying->keys);
    return keying->handshake.agreed;
}

static bool blame_peer_key(const struct keying *keying, bool *refuted)
{
    *refuted =
        ecdh_public_key_refuted(keying->suite->curve, public_key(keying, other_side(keying->own)));
    return false;
}

// Departs from 13157-2 11.2.2, which answers first: a bad point deserves no key pair of ours.
bool ecdh_read_act_req(struct keying *keying, struct cursor *payload, bool *refuted)
{
    return read_offer(keying, payload, refuted) &&
           (ecdh_public_key_valid(keying->suite->curve, public_key(keying, SIDE_A)) ||
            blame_peer_key(keying, refuted));
}

bool ecdh_read_act_res(struct keying *keying, struct cursor *payload, bool *refuted)
{
    return read_offer(keying, payload, refuted) &&
           (agree(keying) || blame_peer_key(keying, refuted));
}

// 13157-2 11.4
static bool confirmation(const struct keying *keying, enum side from, uint8_t tag[TAG_SIZE])
{
    enum side to = other_side(from);
    uint8_t message_id = from == SIDE_A ? 3 : 2;
    return keying_tag(keying, keying->keys.mk,
                      JOINED(SPAN(&message_id, 1), ECDH_IDS(keying)[from], ECDH_IDS(keying)[to],
                             public_key(keying, from), public_key(keying, to)),
                      tag);
}

bool ecdh_write_confirmation(struct keying *keying, struct writer *payload)
{
    return confirmation(keying, keying->own, writer_reserve(payload, TAG_SIZE));
}

// ACT_RES does not depend on Z, so the Recipient derives it while the Sender does.
void ecdh_prepare_confirmation(struct keying *keying)
{
    agree(keying);
}

bool ecdh_read_confirmation(struct keying *keying, struct cursor *payload, bool *refuted)
{
    uint8_t tag[TAG_SIZE];
    return agree(keying) && confirmation(keying, other_side(keying->own), tag) &&
           keying_expect_tag(payload, tag, refuted);
}
