#include "crypto/group.h"

#include <openssl/core_names.h>

static struct secret *to_octets(const struct group *group, const BIGNUM *number)
{
    AUTO_SECRET *octets = secret_new((size_t)BN_num_bytes(group->prime));
    if (BN_is_zero(number) || BN_is_one(number) ||
        BN_bn2binpad(number, octets->data, (int)octets->size) < 0)
        return NULL;
    return g_steal_pointer(&octets);
}

static BIGNUM *power(const struct group *group, const BIGNUM *base, const BIGNUM *exponent)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_secure_new();
    g_autoptr(BIGNUM) result = BN_secure_new();
    if (!base || !exponent || !scratch || !result ||
        BN_mod_exp_mont_consttime(result, base, exponent, group->prime, scratch, NULL) != 1)
        return NULL;
    return g_steal_pointer(&result);
}

// RFC 2631 2.1.5
static struct secret *import(const struct group *group, struct span element)
{
    g_autoptr(BIGNUM) number = secret_number(element);
    if (!number || BN_cmp(number, group->prime) >= 0)
        return NULL;
    g_autoptr(BIGNUM) check = power(group, number, group->order);
    return check && BN_is_one(check) ? to_octets(group, number) : NULL;
}

static bool lacks(const struct group *group, struct span element)
{
    g_autoptr(BIGNUM) number = secret_number(element);
    if (number && (BN_is_one(number) || BN_cmp(number, group->prime) >= 0))
        return true;
    g_autoptr(BIGNUM) check = power(group, number, group->order);
    return check && !BN_is_one(check);
}

static struct secret *multiply(const struct group *group, struct span scalar,
                               const struct secret *element)
{
    g_autoptr(BIGNUM) base =
        element ? secret_number(secret_span(element)) : BN_dup(group->generator);
    g_autoptr(BIGNUM) exponent = secret_number(scalar);
    g_autoptr(BIGNUM) result = power(group, base, exponent);
    return result ? to_octets(group, result) : NULL;
}

static struct secret *add(const struct group *group, const struct secret *a, const struct secret *b)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_secure_new();
    g_autoptr(BIGNUM) result = secret_number(secret_span(a));
    g_autoptr(BIGNUM) factor = secret_number(secret_span(b));
    if (!scratch || !result || !factor ||
        BN_mod_mul(result, result, factor, group->prime, scratch) != 1)
        return NULL;
    return to_octets(group, result);
}

// Raises it to the cofactor, (p - 1) / q.
static struct secret *encode(const struct group *group, struct span number)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_secure_new();
    g_autoptr(BIGNUM) base = secret_number(number);
    g_autoptr(BIGNUM) cofactor = BN_new();
    if (!scratch || !base || !cofactor || BN_nnmod(base, base, group->prime, scratch) != 1 ||
        BN_div(cofactor, NULL, group->prime, group->order, scratch) != 1)
        return NULL;
    g_autoptr(BIGNUM) result = power(group, base, cofactor);
    return result ? to_octets(group, result) : NULL;
}

static const struct group_arithmetic arithmetic = {import, lacks, multiply, add, encode};

struct group *group_from_numbers(const BIGNUM *prime, const BIGNUM *generator, const BIGNUM *order)
{
    struct group *group = g_new(struct group, 1);
    *group = (struct group){
        .arithmetic = &arithmetic,
        .generator = BN_dup(generator),
        .prime = BN_dup(prime),
        .order = BN_dup(order ? order : prime),
    };
    if (!group->generator || !group->prime || !group->order ||
        (!order && !BN_sub_word(group->order, 1)))
        group_clear(&group);
    return group;
}

struct group *group_new_modular(const char *name)
{
    OSSL_PARAM named[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, (char *)name, 0),
        OSSL_PARAM_END,
    };
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, "DHX", NULL);
    g_autoptr(EVP_PKEY) parameters = NULL;
    struct group *group = g_new0(struct group, 1);
    group->arithmetic = &arithmetic;
    if (!context || EVP_PKEY_fromdata_init(context) != 1 ||
        EVP_PKEY_fromdata(context, &parameters, EVP_PKEY_KEY_PARAMETERS, named) != 1 ||
        EVP_PKEY_get_bn_param(parameters, OSSL_PKEY_PARAM_FFC_P, &group->prime) != 1 ||
        EVP_PKEY_get_bn_param(parameters, OSSL_PKEY_PARAM_FFC_Q, &group->order) != 1 ||
        EVP_PKEY_get_bn_param(parameters, OSSL_PKEY_PARAM_FFC_G, &group->generator) != 1)
        group_clear(&group);
    return group;
}
