#include "crypto/ecdh.h"

#include "crypto/blame.h"

#include <openssl/core_names.h>

// One draw in 2^32 is out of range on P-256, so more misses than this mean a broken generator.
enum {
    DRAWS_MAX = 8
};

const struct ecdh_curve ecdh_p192 = {"P-192", 24};
const struct ecdh_curve ecdh_p256 = {"P-256", 32};

// Imports the key that `builder` holds.
static EVP_PKEY *import(const struct ecdh_curve *curve, OSSL_PARAM_BLD *builder, int selection)
{
    if (OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, curve->name, 0) != 1)
        return NULL;
    g_autoptr(OSSL_PARAM) parameters = OSSL_PARAM_BLD_to_param(builder);
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL);
    EVP_PKEY *key = NULL;
    if (!parameters || !context || EVP_PKEY_fromdata_init(context) != 1 ||
        EVP_PKEY_fromdata(context, &key, selection, parameters) != 1)
        return NULL;
    return key;
}

static EVP_PKEY *import_private(const struct ecdh_curve *curve, const uint8_t *private_key)
{
    g_autoptr(BIGNUM) scalar = secret_number(SPAN(private_key, curve->field_size));
    g_autoptr(OSSL_PARAM_BLD) builder = OSSL_PARAM_BLD_new();
    if (!scalar || !builder ||
        OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_PRIV_KEY, scalar) != 1)
        return NULL;
    return import(curve, builder, EVP_PKEY_KEYPAIR);
}

static bool is_compressed(const struct ecdh_curve *curve, struct span point)
{
    return point.size == 1 + curve->field_size && (point.data[0] == 2 || point.data[0] == 3);
}

// 13157-2 9.1.3 and 10.4. Both curves have cofactor 1, so a point on the curve is in the group.
static EVP_PKEY *import_public(const struct ecdh_curve *curve, struct span point)
{
    if (!is_compressed(curve, point))
        return NULL;
    g_autoptr(OSSL_PARAM_BLD) builder = OSSL_PARAM_BLD_new();
    if (!builder || OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data,
                                                     point.size) != 1)
        return NULL;
    g_autoptr(EVP_PKEY) key = import(curve, builder, EVP_PKEY_PUBLIC_KEY);
    g_autoptr(EVP_PKEY_CTX) context = key ? EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL) : NULL;
    return context && EVP_PKEY_public_check_quick(context) == 1 ? g_steal_pointer(&key) : NULL;
}

bool ecdh_available(const struct ecdh_curve *curve)
{
    g_autoptr(OSSL_PARAM_BLD) builder = OSSL_PARAM_BLD_new();
    g_autoptr(EVP_PKEY) key = builder ? import(curve, builder, EVP_PKEY_KEY_PARAMETERS) : NULL;
    return key != NULL;
}

// EVP can neither take its randomness from the caller nor compute the public key to a private one.
bool ecdh_generate(const struct ecdh_curve *curve, const struct random_source *random,
                   uint8_t *private_key, uint8_t *public_key)
{
    g_autoptr(EC_GROUP) group = EC_GROUP_new_by_curve_name(EC_curve_nist2nid(curve->name));
    g_autoptr(EC_POINT) point = group ? EC_POINT_new(group) : NULL;
    for (int draw = 0; point && draw < DRAWS_MAX; draw++) {
        if (!random_fill(random, private_key, curve->field_size))
            return false;
        g_autoptr(BIGNUM) scalar = secret_number(SPAN(private_key, curve->field_size));
        if (!scalar || BN_is_zero(scalar) || BN_cmp(scalar, EC_GROUP_get0_order(group)) >= 0)
            continue;
        size_t size = 1 + curve->field_size;
        return EC_POINT_mul(group, point, scalar, NULL, NULL, NULL) == 1 &&
               EC_POINT_point2oct(group, point, POINT_CONVERSION_COMPRESSED, public_key, size,
                                  NULL) == size;
    }
    return false;
}

bool ecdh_public_key_valid(const struct ecdh_curve *curve, struct span public_key)
{
    g_autoptr(EVP_PKEY) key = import_public(curve, public_key);
    return key != NULL;
}

bool ecdh_public_key_refuted(const struct ecdh_curve *curve, struct span public_key)
{
    if (!is_compressed(curve, public_key))
        return true;
    g_autoptr(EC_GROUP) group = EC_GROUP_new_by_curve_name(EC_curve_nist2nid(curve->name));
    return group && curve_lacks_point(group, public_key);
}

bool ecdh_derive(const struct ecdh_curve *curve, const uint8_t *private_key, struct span peer_key,
                 uint8_t *z)
{
    g_autoptr(EVP_PKEY) peer = import_public(curve, peer_key);
    g_autoptr(EVP_PKEY) own = import_private(curve, private_key);
    g_autoptr(EVP_PKEY_CTX) context = own ? EVP_PKEY_CTX_new_from_pkey(NULL, own, NULL) : NULL;
    size_t size = curve->field_size;
    const int validate_again = 0;
    return peer && context && EVP_PKEY_derive_init(context) == 1 &&
           EVP_PKEY_derive_set_peer_ex(context, peer, validate_again) == 1 &&
           EVP_PKEY_derive(context, z, &size) == 1 && size == curve->field_size;
}
