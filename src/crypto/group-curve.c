#include "crypto/blame.h"
#include "crypto/group.h"

#include <openssl/objects.h>

static size_t element_size(const struct group *group)
{
    return 1 + 2 * (size_t)BN_num_bytes(group->prime);
}

// The neutral element has one octet, and so fails here.
static struct secret *to_octets(const struct group *group, const EC_POINT *point)
{
    AUTO_SECRET *octets = secret_new(element_size(group));
    if (EC_POINT_point2oct(group->curve, point, POINT_CONVERSION_UNCOMPRESSED, octets->data,
                           octets->size, NULL) != octets->size)
        return NULL;
    return g_steal_pointer(&octets);
}

static bool is_uncompressed(const struct group *group, struct span element)
{
    return element.size == element_size(group) && element.data[0] == POINT_CONVERSION_UNCOMPRESSED;
}

// OpenSSL checks that it is on the curve. The curves in use have cofactor 1, so that is enough.
static EC_POINT *to_point(const struct group *group, struct span element)
{
    g_autoptr(EC_POINT) point = EC_POINT_new(group->curve);
    if (!point || !is_uncompressed(group, element) ||
        EC_POINT_oct2point(group->curve, point, element.data, element.size, NULL) != 1)
        return NULL;
    return g_steal_pointer(&point);
}

static struct secret *import(const struct group *group, struct span element)
{
    g_autoptr(EC_POINT) point = to_point(group, element);
    return point ? secret_copy(element) : NULL;
}

static bool lacks(const struct group *group, struct span element)
{
    return !is_uncompressed(group, element) || curve_lacks_point(group->curve, element);
}

static struct secret *multiply(const struct group *group, struct span scalar,
                               const struct secret *element)
{
    g_autoptr(EC_POINT) base =
        element ? to_point(group, secret_span(element))
                : EC_POINT_dup(EC_GROUP_get0_generator(group->curve), group->curve);
    g_autoptr(EC_POINT) result = EC_POINT_new(group->curve);
    g_autoptr(BIGNUM) factor = secret_number(scalar);
    if (!base || !result || !factor ||
        EC_POINT_mul(group->curve, result, NULL, base, factor, NULL) != 1)
        return NULL;
    return to_octets(group, result);
}

static struct secret *add(const struct group *group, const struct secret *a, const struct secret *b)
{
    g_autoptr(EC_POINT) sum = to_point(group, secret_span(a));
    g_autoptr(EC_POINT) other = to_point(group, secret_span(b));
    if (!sum || !other || EC_POINT_add(group->curve, sum, sum, other, NULL) != 1)
        return NULL;
    return to_octets(group, sum);
}

// Arithmetic modulo the prime. Results belong to `scratch`; a failure gives NULL, and is passed on.
struct field {
    const BIGNUM *prime;
    BN_CTX *scratch;
};

typedef int field_operation(BIGNUM *result, const BIGNUM *a, const BIGNUM *b, const BIGNUM *prime,
                            BN_CTX *scratch);

static const BIGNUM *apply(struct field field, field_operation *operation, const BIGNUM *a,
                           const BIGNUM *b)
{
    BIGNUM *result = BN_CTX_get(field.scratch);
    if (!result || !a || !b || operation(result, a, b, field.prime, field.scratch) != 1)
        return NULL;
    BN_set_flags(result, BN_FLG_CONSTTIME);
    return result;
}

#define SUM(a, b) apply(field, BN_mod_add, a, b)
#define PRODUCT(a, b) apply(field, BN_mod_mul, a, b)
#define POWER(a, b) apply(field, BN_mod_exp, a, b)

// ICAO 9303-11 Appendix B.2, for a prime that is 3 modulo 4. Inverses are powers of p - 2.
static bool encode_point(const struct group *group, struct field field, const BIGNUM *t,
                         EC_POINT *point)
{
    BIGNUM *a = BN_CTX_get(field.scratch), *b = BN_CTX_get(field.scratch);
    BIGNUM *minus_one = BN_CTX_get(field.scratch), *invert = BN_CTX_get(field.scratch);
    BIGNUM *root = BN_CTX_get(field.scratch); // becomes p - 1 - (p + 1) / 4
    if (!root || BN_mod_word(field.prime, 4) != 3 ||
        !EC_GROUP_get_curve(group->curve, NULL, a, b, field.scratch) ||
        !BN_sub(minus_one, field.prime, BN_value_one()) ||
        !BN_sub(invert, minus_one, BN_value_one()) || !BN_rshift(root, field.prime, 2) ||
        !BN_sub(root, invert, root))
        return false;

    const BIGNUM *t_squared = PRODUCT(t, t);
    const BIGNUM *alpha = PRODUCT(minus_one, t_squared);
    const BIGNUM *x2 =
        PRODUCT(PRODUCT(PRODUCT(minus_one, b), POWER(a, invert)),
                SUM(BN_value_one(), POWER(SUM(alpha, PRODUCT(alpha, alpha)), invert)));
    const BIGNUM *x3 = PRODUCT(alpha, x2);
    const BIGNUM *h2 = SUM(PRODUCT(SUM(PRODUCT(x2, x2), a), x2), b);
    const BIGNUM *inverse_root = POWER(h2, root);
    const BIGNUM *y2 = PRODUCT(inverse_root, h2);
    const BIGNUM *y3 = PRODUCT(y2, PRODUCT(t_squared, t));
    const BIGNUM *character = PRODUCT(inverse_root, y2);
    if (!x3 || !y3 || !character)
        return false;
    bool square = BN_is_one(character);
    return EC_POINT_set_affine_coordinates(group->curve, point, square ? x2 : x3, square ? y2 : y3,
                                           field.scratch) == 1;
}

static struct secret *encode(const struct group *group, struct span number)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_secure_new();
    g_autoptr(BIGNUM) t = secret_number(number);
    g_autoptr(EC_POINT) point = EC_POINT_new(group->curve);
    if (!scratch || !t || !point)
        return NULL;
    BN_CTX_start(scratch);
    bool encoded = encode_point(group, (struct field){group->prime, scratch}, t, point);
    BN_CTX_end(scratch);
    return encoded ? to_octets(group, point) : NULL;
}

struct group *group_from_curve(EC_GROUP *curve)
{
    static const struct group_arithmetic arithmetic = {import, lacks, multiply, add, encode};
    if (!curve)
        return NULL;
    struct group *group = g_new(struct group, 1);
    *group = (struct group){
        .arithmetic = &arithmetic,
        .curve = curve,
        .prime = BN_dup(EC_GROUP_get0_field(curve)),
        .order = BN_dup(EC_GROUP_get0_order(curve)),
    };
    if (!group->prime || !group->order)
        group_clear(&group);
    return group;
}

struct group *group_new_curve(const char *name)
{
    return group_from_curve(EC_GROUP_new_by_curve_name(OBJ_sn2nid(name)));
}
