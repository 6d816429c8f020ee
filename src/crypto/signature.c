#include "crypto/signature.h"

#include "crypto/blame.h"

static bool is_in_range(const BIGNUM *number, const BIGNUM *limit)
{
    return !BN_is_zero(number) && BN_cmp(number, limit) < 0;
}

struct secret *rsa_recover(const BIGNUM *modulus, const BIGNUM *exponent, struct span signature,
                           bool *refuted)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) number = secret_number(signature);
    g_autoptr(BIGNUM) block = BN_new();
    if (!scratch || !number || !block || !holds(is_in_range(number, modulus), refuted) ||
        !BN_mod_exp(block, number, exponent, modulus, scratch) ||
        (BN_mod_word(block, 16) != 0xc && !BN_sub(block, modulus, block)))
        return NULL;
    struct secret *octets = secret_new((size_t)BN_num_bytes(block));
    BN_bn2bin(block, octets->data);
    return octets;
}

// FIPS 186-5 6.4.2
bool ecdsa_verify(const struct group *group, const struct secret *key, struct span digest,
                  struct span r, struct span s, bool *refuted)
{
    const BIGNUM *order = group->order;
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) expected = secret_number(r);
    g_autoptr(BIGNUM) divisor = secret_number(s);
    g_autoptr(BIGNUM) hash = secret_number(digest);
    g_autoptr(BIGNUM) inverse = BN_new();
    g_autoptr(BIGNUM) factor = BN_new();
    g_autoptr(BIGNUM) x = BN_new();
    g_autoptr(EC_POINT) point = EC_POINT_new(group->curve);
    g_autoptr(EC_POINT) sum = EC_POINT_new(group->curve);
    int excess = MAX(0, 8 * (int)digest.size - BN_num_bits(order));
    return scratch && expected && divisor && hash && inverse && factor && x && point && sum &&
           holds(is_in_range(expected, order) && is_in_range(divisor, order), refuted) &&
           BN_rshift(hash, hash, excess) && BN_mod_inverse(inverse, divisor, order, scratch) &&
           BN_mod_mul(hash, hash, inverse, order, scratch) &&
           BN_mod_mul(factor, expected, inverse, order, scratch) &&
           EC_POINT_oct2point(group->curve, point, key->data, key->size, scratch) &&
           EC_POINT_mul(group->curve, sum, hash, point, factor, scratch) &&
           holds(!EC_POINT_is_at_infinity(group->curve, sum), refuted) &&
           EC_POINT_get_affine_coordinates(group->curve, sum, x, NULL, scratch) &&
           BN_nnmod(x, x, order, scratch) && holds(BN_cmp(x, expected) == 0, refuted);
}
