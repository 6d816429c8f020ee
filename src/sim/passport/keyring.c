#include "sim/passport/keyring.h"

#include <openssl/core_names.h>
#include <openssl/objects.h>
#include <openssl/rsa.h>

#define BSI 0x04, 0x00, 0x7f, 0x00, 0x07
#define PKCS 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01
#define X9 0x2a, 0x86, 0x48, 0xce
#define DER_NULL 0x05
#define TAG_DG14 0x6e
#define TAG_DG15 0x6f

void der_put_number(GByteArray *array, const BIGNUM *number)
{
    int size = BN_num_bits(number) / 8 + 1;
    g_autofree uint8_t *octets = g_malloc0((size_t)size);
    BN_bn2binpad(number, octets, size);
    der_put(array, DER_INTEGER, SPAN(octets, (size_t)size));
}

static void put_small_number(GByteArray *array, unsigned number)
{
    size_t start = array->len;
    array_put_uint(array, g_bit_storage(number) / 8 + 1, number);
    der_wrap(array, start, DER_INTEGER);
}

static bool put_explicit_curve(GByteArray *info, const EC_GROUP *named)
{
    g_autoptr(EC_GROUP) curve = EC_GROUP_dup(named);
    if (!curve)
        return false;
    EC_GROUP_set_asn1_flag(curve, OPENSSL_EC_EXPLICIT_CURVE);
    ECPARAMETERS *parameters = EC_GROUP_get_ecparameters(curve, NULL);
    uint8_t *octets = NULL;
    int size = parameters
                   ? ASN1_item_i2d((ASN1_VALUE *)parameters, &octets, ASN1_ITEM_rptr(ECPARAMETERS))
                   : 0;
    if (size > 0)
        array_put(info, SPAN(octets, (size_t)size));
    OPENSSL_free(octets);
    ECPARAMETERS_free(parameters);
    return size > 0;
}

static bool put_parameters(const struct private_key *key, const bool *has)
{
    const struct group *group = key->group;
    GByteArray *info = key->info;
    if (has[QUIRK_STANDARDIZED_KEYS]) {
        der_put(info, DER_OID, OCTETS(BSI, 0x01, 0x02));
        put_small_number(info, key->spec.parameter_id);
        return true;
    }
    if (group->curve) {
        der_put(info, DER_OID, OCTETS(X9, 0x3d, 0x02, 0x01));
        if (!has[QUIRK_NAMED_CURVES])
            return put_explicit_curve(info, group->curve);
        const ASN1_OBJECT *name = OBJ_nid2obj(EC_GROUP_get_curve_name(group->curve));
        der_put(info, DER_OID, SPAN(OBJ_get0_data(name), OBJ_length(name)));
        return true;
    }
    der_put(info, DER_OID,
            has[QUIRK_X942_KEYS] ? OCTETS(X9, 0x3e, 0x02, 0x01) : OCTETS(PKCS, 0x03, 0x01));
    size_t start = info->len;
    der_put_number(info, group->prime);
    der_put_number(info, group->generator);
    if (has[QUIRK_X942_KEYS])
        der_put_number(info, group->order);
    else
        put_small_number(info, (unsigned)BN_num_bits(group->order));
    der_wrap(info, start, DER_SEQUENCE);
    return true;
}

// Closes the algorithm, and returns where the BIT STRING starts.
static size_t start_bits(GByteArray *info)
{
    der_wrap(info, 0, DER_SEQUENCE);
    array_put(info, OCTETS(0));
    return info->len - 1;
}

static bool make_rsa_key(struct private_key *key)
{
    g_autoptr(EVP_PKEY) pair = EVP_RSA_gen(key->spec.rsa_bits);
    g_autoptr(BIGNUM) public = NULL;
    if (!pair || !EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_N, &key->modulus) ||
        !EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_D, &key->exponent) ||
        !EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_E, &public))
        return false;
    der_put(key->info, DER_OID, OCTETS(PKCS, 0x01, 0x01));
    der_put(key->info, DER_NULL, SPAN_EMPTY);
    size_t bits = start_bits(key->info);
    der_put_number(key->info, key->modulus);
    der_put_number(key->info, public);
    der_wrap(key->info, bits + 1, DER_SEQUENCE);
    der_wrap(key->info, bits, DER_BIT_STRING);
    return true;
}

static bool make_group_key(struct private_key *key, const bool *has)
{
    const struct group *group = key->group = pace_group_new(key->spec.parameter_id);
    key->scalar = group ? group_draw_scalar(group, &random_system) : NULL;
    AUTO_SECRET *element =
        key->scalar ? group->arithmetic->multiply(group, secret_span(key->scalar), NULL) : NULL;
    g_autoptr(BIGNUM) number = element ? secret_number(secret_span(element)) : NULL;
    if (!number || !put_parameters(key, has))
        return false;
    size_t bits = start_bits(key->info);
    if (group->curve)
        array_put(key->info, secret_span(element));
    else
        der_put_number(key->info, number);
    if (has[QUIRK_OFF_CURVE_KEYS] && group->curve)
        key->info->data[key->info->len - 1] ^= 1;
    der_wrap(key->info, bits, DER_BIT_STRING);
    return true;
}

static void clear_key(struct private_key *key)
{
    group_clear(&key->group);
    secret_clear(&key->scalar);
    g_clear_pointer(&key->modulus, BN_free);
    g_clear_pointer(&key->exponent, BN_clear_free);
    g_clear_pointer(&key->info, g_byte_array_unref);
}

static bool make_key(struct private_key *key, struct key_spec spec, const struct profile *profile)
{
    clear_key(key);
    *key = (struct private_key){.spec = spec, .info = g_byte_array_new()};
    if (!(spec.rsa_bits ? make_rsa_key(key) : make_group_key(key, profile->quirks)))
        return false;
    der_wrap(key->info, 0, DER_SEQUENCE);
    return true;
}

static bool has_own_cam_key(const struct profile *profile)
{
    return profile->quirks[QUIRK_SEPARATE_CAM_KEY] || profile->quirks[QUIRK_FORGED_CARD_SECURITY];
}

// A chip with CAM has Chip Authentication too, as a rule with the same key.
static bool make_cam_key(struct keyring *keyring, const struct profile *profile, size_t index)
{
    const struct pace_offer *offer = &profile->offers[index];
    struct key_spec spec = {.cipher = offer->cipher,
                            .cipher_arc = offer->oid[PACE_OID_SIZE - 1],
                            .parameter_id = offer->parameter_id,
                            .has_id = true,
                            .id = offer->parameter_id};
    struct private_key *key = &keyring->mapping[index], *listed = keyring->agreement;
    while (listed < keyring->agreement + keyring->agreement_count &&
           !(listed->spec.id == spec.id && listed->spec.parameter_id == spec.parameter_id))
        listed++;
    if (listed == keyring->agreement + keyring->agreement_count &&
        !make_key(&keyring->agreement[keyring->agreement_count++], spec, profile))
        return false;
    if (has_own_cam_key(profile))
        return key->info || make_key(key, spec, profile);
    clear_key(key);
    *key = (struct private_key){.spec = spec,
                                .scalar = secret_copy(secret_span(listed->scalar)),
                                .info = g_byte_array_ref(listed->info)};
    return true;
}

bool keyring_fill(struct keyring *keyring, const struct profile *profile)
{
    keyring->agreement_count = 0;
    for (size_t i = 0; i < profile->agreement_count; i++)
        if (!make_key(&keyring->agreement[keyring->agreement_count++], profile->agreement[i],
                      profile))
            return false;
    for (size_t i = 0; i < profile->offer_count; i++)
        if (profile->offers[i].with_cam && !make_cam_key(keyring, profile, i))
            return false;
    return !profile->signing.hash || make_key(&keyring->signing, profile->signing, profile);
}

void keyring_clear(struct keyring *keyring)
{
    for (size_t i = 0; i < G_N_ELEMENTS(keyring->agreement); i++)
        clear_key(&keyring->agreement[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(keyring->mapping); i++)
        clear_key(&keyring->mapping[i]);
    clear_key(&keyring->signing);
}

void keyring_protocol(const struct private_key *key, uint8_t oid[PACE_OID_SIZE])
{
    struct span value =
        OCTETS(BSI, 0x02, 0x02, 0x03, key->group->curve ? 2 : 1, key->spec.cipher_arc);
    memcpy(oid, value.data, value.size);
}

static void end_entry(GByteArray *file, size_t start, struct key_spec spec)
{
    if (spec.has_id)
        put_small_number(file, spec.id);
    der_wrap(file, start, DER_SEQUENCE);
}

static void put_key(GByteArray *file, const struct private_key *key, bool curve)
{
    size_t start = file->len;
    der_put(file, DER_OID, OCTETS(BSI, 0x02, 0x02, 0x01, curve ? 2 : 1));
    array_put(file, array_span(key->info));
    end_entry(file, start, key->spec);
}

static void put_cipher(GByteArray *file, const struct private_key *key, unsigned version)
{
    const uint8_t aes_256 = 4;
    uint8_t oid[PACE_OID_SIZE];
    size_t start = file->len;
    keyring_protocol(key, oid);
    if (version != 1)
        oid[PACE_OID_SIZE - 1] = aes_256;
    der_put(file, DER_OID, SPAN_OF(oid));
    put_small_number(file, version);
    end_entry(file, start, key->spec);
}

// The ciphers come in the opposite order, so that only the ids pair them with the keys.
GByteArray *keyring_dg14(const struct keyring *keyring, const struct profile *profile)
{
    const bool *has = profile->quirks;
    g_autoptr(GByteArray) file = g_byte_array_new();
    for (size_t i = keyring->agreement_count; i-- > 0;) {
        if (has[QUIRK_OTHER_VERSIONS])
            put_cipher(file, &keyring->agreement[i], 2);
        if (!has[QUIRK_NO_CIPHER_ENTRY])
            put_cipher(file, &keyring->agreement[i], 1);
    }
    for (size_t i = 0; i < keyring->agreement_count && !has[QUIRK_KEYLESS_DG14]; i++)
        put_key(file, &keyring->agreement[i], keyring->agreement[i].group->curve);
    if (keyring->signing.group && !has[QUIRK_UNNAMED_HASH]) {
        size_t start = file->len;
        der_put(file, DER_OID, OCTETS(0x67, 0x81, 0x08, 0x01, 0x01, 0x05));
        put_small_number(file, 1);
        der_put(file, DER_OID, OCTETS(BSI, 0x01, 0x01, 0x04, 0x01, profile->signing.hash->arc));
        der_wrap(file, start, DER_SEQUENCE);
    }
    if (file->len == 0)
        return NULL;
    der_wrap(file, 0, DER_SET);
    der_wrap(file, 0, TAG_DG14);
    return g_steal_pointer(&file);
}

GByteArray *keyring_dg15(const struct keyring *keyring)
{
    if (!keyring->signing.info)
        return NULL;
    GByteArray *file = g_byte_array_new();
    der_put(file, TAG_DG15, array_span(keyring->signing.info));
    return file;
}

// It has the other keys too, and those first.
GByteArray *keyring_card_security(const struct keyring *keyring, const struct profile *profile)
{
    g_autoptr(GByteArray) file = g_byte_array_new();
    for (size_t i = 0; i < profile->agreement_count; i++)
        put_key(file, &keyring->agreement[i], keyring->agreement[i].group->curve);
    size_t others = file->len;
    for (size_t i = 0; i < profile->offer_count; i++)
        if (keyring->mapping[i].info)
            put_key(file, &keyring->mapping[i], true);
    if (file->len == others || profile->quirks[QUIRK_NO_CARD_SECURITY])
        return NULL;
    der_wrap(file, 0, DER_SET);
    return g_steal_pointer(&file);
}
