#include "icao/pace-mapping.h"

#include "base/hex.h"

// The margin that makes the number modulo the prime as good as uniform.
enum {
    EXTRA_BITS = 64
};

// c0 and c1, for a nonce of 16 and of 32 octets.
static const char *const constants[2][2] = {
    {"a668892a7c41e3ca739f40b057d85904", "a4e136ac725f738b01c1f60217c188ad"},
    {"d463d65234124ef7897054986dca0a174e28df758cbaa03f240616414d5a1676",
     "54bd7255f0aaf831bec3423fcf39d69b6cbf066677d0faae5aadd99df8e53517"},
};

struct secret *pace_map_generic(const struct group *group, struct span nonce,
                                const struct secret *private_key, const struct secret *other_key)
{
    AUTO_SECRET *shared = group->arithmetic->multiply(group, secret_span(private_key), other_key);
    AUTO_SECRET *scaled = group->arithmetic->multiply(group, nonce, NULL);
    return shared && scaled ? group->arithmetic->add(group, scaled, shared) : NULL;
}

bool pace_integrated_nonce_fits(const struct block_cipher *cipher, struct span nonce)
{
    return (nonce.size == 16 || nonce.size == 32) && nonce.size >= cipher->key_size;
}

struct secret *pace_integrated_number(const struct group *group, const struct block_cipher *cipher,
                                      struct span nonce, const uint8_t *terminal_nonce)
{
    if (!pace_integrated_nonce_fits(cipher, nonce))
        return NULL;
    AUTO_SECRET *c0 = hex_decode(constants[nonce.size == 32][0]);
    AUTO_SECRET *c1 = hex_decode(constants[nonce.size == 32][1]);
    size_t bits = (size_t)BN_num_bits(group->prime) + EXTRA_BITS, step = 8 * nonce.size;
    AUTO_SECRET *number = secret_new((bits + step - 1) / step * nonce.size);

    uint8_t key[BLOCK_KEY_MAX];
    WIPE_ON_EXIT(key);
    if (!cbc_encrypt(cipher, terminal_nonce, NULL, nonce, key))
        return NULL;
    for (size_t done = 0; done < number->size; done += nonce.size)
        if (!cbc_encrypt(cipher, key, NULL, secret_span(c1), number->data + done) ||
            !cbc_encrypt(cipher, key, NULL, secret_span(c0), key))
            return NULL;
    return g_steal_pointer(&number);
}

struct secret *pace_map_integrated(const struct group *group, const struct block_cipher *cipher,
                                   struct span nonce, const uint8_t *terminal_nonce)
{
    AUTO_SECRET *number = pace_integrated_number(group, cipher, nonce, terminal_nonce);
    return number ? group->arithmetic->encode(group, secret_span(number)) : NULL;
}
