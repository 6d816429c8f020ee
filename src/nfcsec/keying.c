#include "nfcsec/keying.h"

#include "base/secret.h"
#include "crypto/blame.h"
#include "crypto/compare.h"

enum {
    SEED_HALF = AES128_KEY / 2
};

bool keying_write_fresh_nonce(struct keying *keying, struct writer *payload)
{
    if (!random_fill(keying->random, keying->nonce[keying->own], keying->suite->nonce_size))
        return false;
    writer_put(payload, keying_nonce(keying, keying->own));
    return true;
}

bool keying_read_peer_nonce(struct keying *keying, struct cursor *payload, bool *refuted)
{
    uint8_t *nonce = keying->nonce[other_side(keying->own)];
    return holds(cursor_copy(payload, nonce, keying->suite->nonce_size), refuted);
}

static void make_seed(const struct keying *keying, uint8_t seed[AES128_KEY])
{
    memcpy(seed, keying->nonce[SIDE_A] + keying->suite->seed_offset, SEED_HALF);
    memcpy(seed + SEED_HALF, keying->nonce[SIDE_B] + keying->suite->seed_offset, SEED_HALF);
}

bool keying_expand(const struct keying *keying, const uint8_t skeyseed[AES128_KEY],
                   struct span previous, const struct span ids[2], uint8_t number,
                   uint8_t key[AES128_KEY])
{
    uint8_t seed[AES128_KEY];
    make_seed(keying, seed);
    return keying->suite->prf(
        skeyseed, JOINED(previous, SPAN_OF(seed), ids[SIDE_A], ids[SIDE_B], SPAN(&number, 1)), key);
}

bool keying_kdf(const struct keying *keying, struct span secret, const struct span ids[2],
                struct derived_keys *keys)
{
    uint8_t seed[AES128_KEY];
    make_seed(keying, seed);
    return keying->suite->prf(seed, &secret, 1, keys->skeyseed) &&
           keying_expand(keying, keys->skeyseed, SPAN_EMPTY, ids, 1, keys->mk) &&
           keying_expand(keying, keys->skeyseed, SPAN_OF(keys->mk), ids, 2, keys->k);
}

bool keying_tag(const struct keying *keying, const uint8_t key[AES128_KEY],
                const struct span *parts, size_t count, uint8_t tag[TAG_SIZE])
{
    uint8_t whole[AES_BLOCK];
    WIPE_ON_EXIT(whole);
    if (!keying->suite->prf(key, parts, count, whole))
        return false;
    memcpy(tag, whole, TAG_SIZE);
    return true;
}

bool keying_expect_tag(struct cursor *payload, const uint8_t tag[TAG_SIZE], bool *refuted)
{
    struct span received;
    return holds(cursor_take(payload, TAG_SIZE, &received) &&
                     equal_in_constant_time(received, SPAN(tag, TAG_SIZE)),
                 refuted);
}
