#include "icao/public-key.h"

#include "crypto/blame.h"
#include "crypto/compare.h"
#include "icao/card-access.h"
#include "icao/tlv.h"

#include <openssl/objects.h>

#define OID_RSA OCTETS(0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x01, 0x01)
#define OID_DH_PKCS3 OCTETS(0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x03, 0x01)
#define OID_DH_X942 OCTETS(0x2a, 0x86, 0x48, 0xce, 0x3e, 0x02, 0x01)
#define OID_EC OCTETS(0x2a, 0x86, 0x48, 0xce, 0x3d, 0x02, 0x01)
#define OID_PRIME_FIELD OCTETS(0x2a, 0x86, 0x48, 0xce, 0x3d, 0x01, 0x01)
#define OID_STANDARDIZED OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x01, 0x02)

enum {
    NUMBER_MAX = MODULUS_BITS_MAX / 8 + 1
};

static BIGNUM *read_number(struct cursor *fields, uint32_t tag, bool *unusable)
{
    struct span value;
    return holds(tlv_expect(fields, tag, &value) && value.size <= NUMBER_MAX, unusable)
               ? BN_bin2bn(value.data, (int)value.size, NULL)
               : NULL;
}

static bool is_odd_within(const BIGNUM *number, int bits_min, int bits_max)
{
    return BN_is_odd(number) && BN_num_bits(number) >= bits_min && BN_num_bits(number) <= bits_max;
}

static bool read_rsa(struct span bits, struct public_key *key, bool *unusable)
{
    struct cursor fields;
    if (!holds(tlv_find(bits, DER_SEQUENCE, &fields.rest), unusable))
        return false;
    key->modulus = read_number(&fields, DER_INTEGER, unusable);
    key->exponent = key->modulus ? read_number(&fields, DER_INTEGER, unusable) : NULL;
    return key->exponent && holds(is_odd_within(key->modulus, MODULUS_BITS_MIN, MODULUS_BITS_MAX) &&
                                      is_odd_within(key->exponent, 2, BN_num_bits(key->modulus)),
                                  unusable);
}

// The powers of 0, 1 and -1 are no secret.
static bool lies_inside(const BIGNUM *number, const BIGNUM *prime, bool *unusable)
{
    g_autoptr(BIGNUM) next = BN_dup(number);
    return next && BN_add_word(next, 1) &&
           holds(BN_num_bits(number) > 1 && BN_cmp(next, prime) < 0, unusable);
}

// In PKCS #3, a third number is no order but a length.
static struct group *read_modular(struct cursor parameters, bool has_order, bool *unusable)
{
    struct cursor fields;
    if (!holds(tlv_expect(&parameters, DER_SEQUENCE, &fields.rest), unusable))
        return NULL;
    g_autoptr(BIGNUM) prime = read_number(&fields, DER_INTEGER, unusable);
    g_autoptr(BIGNUM) generator = prime ? read_number(&fields, DER_INTEGER, unusable) : NULL;
    has_order = has_order && !cursor_at_end(&fields);
    g_autoptr(BIGNUM) order =
        generator && has_order ? read_number(&fields, DER_INTEGER, unusable) : NULL;
    if (!generator || (has_order && !order) ||
        !holds(is_odd_within(prime, MODULUS_BITS_MIN, MODULUS_BITS_MAX) &&
                   (!order || (BN_num_bits(order) >= CURVE_BITS_MIN && BN_cmp(order, prime) < 0)),
               unusable) ||
        !lies_inside(generator, prime, unusable))
        return NULL;
    return group_from_numbers(prime, generator, order);
}

static EC_POINT *read_point(const EC_GROUP *curve, struct span octets, bool *unusable)
{
    size_t width = (size_t)BN_num_bytes(EC_GROUP_get0_field(curve));
    if (!holds(
            (octets.size == 1 + 2 * width && octets.data[0] == POINT_CONVERSION_UNCOMPRESSED) ||
                (octets.size == 1 + width && (octets.data[0] & ~1) == POINT_CONVERSION_COMPRESSED),
            unusable))
        return NULL;
    g_autoptr(EC_POINT) point = EC_POINT_new(curve);
    if (point && EC_POINT_oct2point(curve, point, octets.data, octets.size, NULL) == 1)
        return g_steal_pointer(&point);
    *unusable |= curve_lacks_point(curve, octets);
    return NULL;
}

// SEC 1 C.2. The cofactor follows from the rest.
static struct group *read_explicit_curve(struct cursor fields, bool *unusable)
{
    struct span version, field_type, base;
    struct cursor field, coefficients;
    if (!holds(tlv_expect(&fields, DER_INTEGER, &version) &&
                   tlv_expect(&fields, DER_SEQUENCE, &field.rest) &&
                   tlv_expect(&field, DER_OID, &field_type) &&
                   equal_in_constant_time(field_type, OID_PRIME_FIELD) &&
                   tlv_expect(&fields, DER_SEQUENCE, &coefficients.rest) &&
                   tlv_expect(&fields, DER_OCTET_STRING, &base),
               unusable))
        return NULL;
    g_autoptr(BIGNUM) prime = read_number(&field, DER_INTEGER, unusable);
    g_autoptr(BIGNUM) a = prime ? read_number(&coefficients, DER_OCTET_STRING, unusable) : NULL;
    g_autoptr(BIGNUM) b = a ? read_number(&coefficients, DER_OCTET_STRING, unusable) : NULL;
    g_autoptr(BIGNUM) order = b ? read_number(&fields, DER_INTEGER, unusable) : NULL;
    if (!order || !holds(is_odd_within(prime, CURVE_BITS_MIN, CURVE_BITS_MAX) &&
                             is_odd_within(order, CURVE_BITS_MIN, BN_num_bits(prime) + 1),
                         unusable))
        return NULL;
    g_autoptr(EC_GROUP) curve = EC_GROUP_new_curve_GFp(prime, a, b, NULL);
    g_autoptr(EC_POINT) generator = curve ? read_point(curve, base, unusable) : NULL;
    return generator && EC_GROUP_set_generator(curve, generator, order, NULL)
               ? group_from_curve(g_steal_pointer(&curve))
               : NULL;
}

// Chips name only curves that PACE has too.
static struct group *read_curve(struct cursor parameters, bool *unusable)
{
    struct span value;
    if (tlv_expect(&parameters, DER_SEQUENCE, &value))
        return read_explicit_curve(cursor_over(value), unusable);
    bool named = tlv_expect(&parameters, DER_OID, &value);
    for (uint8_t id = 0; named && id < PACE_PARAMETER_IDS; id++) {
        const char *name = pace_group_name(id);
        const ASN1_OBJECT *oid = name ? OBJ_nid2obj(OBJ_sn2nid(name)) : NULL;
        if (oid && OBJ_length(oid) > 0 &&
            equal_in_constant_time(value, SPAN(OBJ_get0_data(oid), OBJ_length(oid))))
            return pace_group_new(id);
    }
    *unusable = true;
    return NULL;
}

static struct group *read_group(struct span algorithm, struct cursor parameters, bool *unusable)
{
    struct span id;
    if (equal_in_constant_time(algorithm, OID_EC))
        return read_curve(parameters, unusable);
    bool x942 = equal_in_constant_time(algorithm, OID_DH_X942);
    if (x942 || equal_in_constant_time(algorithm, OID_DH_PKCS3))
        return read_modular(parameters, x942, unusable);
    return holds(equal_in_constant_time(algorithm, OID_STANDARDIZED) &&
                     tlv_expect(&parameters, DER_INTEGER, &id) && id.size == 1 &&
                     pace_group_name(id.data[0]),
                 unusable)
               ? pace_group_new(id.data[0])
               : NULL;
}

static struct secret *read_element(const struct group *group, struct span bits, bool *unusable)
{
    uint8_t octets[NUMBER_MAX];
    size_t size;
    if (group->curve) {
        g_autoptr(EC_POINT) point = read_point(group->curve, bits, unusable);
        size = point ? EC_POINT_point2oct(group->curve, point, POINT_CONVERSION_UNCOMPRESSED,
                                          octets, sizeof octets, NULL)
                     : 0;
        return size > 0 ? secret_copy(SPAN(octets, size)) : NULL;
    }
    g_autoptr(BIGNUM) number = read_number(&(struct cursor){bits}, DER_INTEGER, unusable);
    if (!number || !lies_inside(number, group->prime, unusable))
        return NULL;
    size = (size_t)BN_bn2bin(number, octets);
    struct secret *element = group->arithmetic->import(group, SPAN(octets, size));
    *unusable |= !element && group->arithmetic->lacks(group, SPAN(octets, size));
    return element;
}

static bool parse(struct cursor fields, struct public_key *key, bool *unusable)
{
    struct cursor parameters, bits;
    struct span algorithm;
    if (!holds(tlv_expect(&fields, DER_SEQUENCE, &parameters.rest) &&
                   tlv_expect(&parameters, DER_OID, &algorithm) &&
                   tlv_expect(&fields, DER_BIT_STRING, &bits.rest) &&
                   cursor_expect(&bits, OCTETS(0)),
               unusable))
        return false;
    if (equal_in_constant_time(algorithm, OID_RSA))
        return read_rsa(bits.rest, key, unusable);
    key->group = read_group(algorithm, parameters, unusable);
    key->element = key->group ? read_element(key->group, bits.rest, unusable) : NULL;
    return key->element != NULL;
}

bool public_key_parse(struct span info, struct public_key *key, bool *unusable)
{
    *key = (struct public_key){0};
    if (parse(cursor_over(info), key, unusable))
        return true;
    public_key_clear(key);
    return false;
}

void public_key_clear(struct public_key *key)
{
    group_clear(&key->group);
    secret_clear(&key->element);
    g_clear_pointer(&key->modulus, BN_free);
    g_clear_pointer(&key->exponent, BN_free);
}
