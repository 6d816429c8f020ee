// Active Authentication from the chip's side (ICAO 9303-11 6.1).
#include "sim/passport/instructions.h"

enum {
    HEADER = 0x6a,
    TRAILER_IMPLICIT = 0xbc,
    TRAILER_EXPLICIT = 0xcc,
};

static bool put_digest(GByteArray *array, const struct hash_spec *hash, struct span first,
                       struct span second)
{
    g_autoptr(GByteArray) input = g_byte_array_new();
    array_put(input, first);
    array_put(input, second);
    uint8_t digest[EVP_MAX_MD_SIZE];
    size_t size;
    if (!EVP_Q_digest(NULL, hash->name, NULL, input->data, input->len, digest, &size))
        return false;
    array_put(array, SPAN(digest, size));
    return true;
}

static void put_padded(GByteArray *array, const BIGNUM *number, const BIGNUM *limit)
{
    guint start = array->len;
    g_byte_array_set_size(array, start + (guint)BN_num_bytes(limit));
    BN_bn2binpad(number, array->data + start, BN_num_bytes(limit));
}

// ISO/IEC 9796-2, scheme 1
static bool sign_with_rsa(const struct passport *passport, struct span challenge,
                          GByteArray *answer)
{
    const struct private_key *key = &passport->contents.keyring.signing;
    const struct hash_spec *hash = key->spec.hash;
    struct span trailer = hash->id ? OCTETS(hash->id, TRAILER_EXPLICIT) : OCTETS(TRAILER_IMPLICIT);
    size_t size = (size_t)BN_num_bytes(key->modulus) - has_quirk(passport, QUIRK_ZERO_BEFORE_BLOCK);
    AUTO_SECRET *nonce = secret_new(size - 1 - hash->size - trailer.size);
    g_autoptr(GByteArray) block = g_byte_array_new();
    if (!random_fill(&random_system, nonce->data, nonce->size))
        return false;
    array_put(block, OCTETS(HEADER));
    array_put(block, secret_span(nonce));
    if (!put_digest(block, hash, secret_span(nonce), challenge))
        return false;
    array_put(block, trailer);
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) number = secret_number(array_span(block));
    if (!scratch || !number || !BN_mod_exp(number, number, key->exponent, key->modulus, scratch) ||
        (has_quirk(passport, QUIRK_NEGATED_SIGNATURE) && !BN_sub(number, key->modulus, number)))
        return false;
    put_padded(answer, number, key->modulus);
    return true;
}

static bool sign_with_ecdsa(const struct passport *passport, struct span challenge,
                            GByteArray *answer)
{
    const struct private_key *key = &passport->contents.keyring.signing;
    const struct group *group = key->group;
    g_autoptr(GByteArray) digest = g_byte_array_new();
    AUTO_SECRET *nonce = group_draw_scalar(group, &random_system);
    AUTO_SECRET *point =
        nonce ? group->arithmetic->multiply(group, secret_span(nonce), NULL) : NULL;
    if (!point || !put_digest(digest, key->spec.hash, SPAN_EMPTY, challenge))
        return false;
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) k = secret_number(secret_span(nonce));
    g_autoptr(BIGNUM) z = secret_number(array_span(digest));
    g_autoptr(BIGNUM) r = secret_number(group_shared_part(group, point));
    g_autoptr(BIGNUM) s = secret_number(secret_span(key->scalar));
    if (!scratch || !k || !z || !r || !s ||
        !BN_rshift(z, z, MAX(0, 8 * (int)digest->len - BN_num_bits(group->order))) ||
        !BN_nnmod(r, r, group->order, scratch) || !BN_mod_mul(s, s, r, group->order, scratch) ||
        !BN_add(s, s, z) || !BN_mod_inverse(z, k, group->order, scratch) ||
        !BN_mod_mul(s, s, z, group->order, scratch))
        return false;
    if (has_quirk(passport, QUIRK_DER_SIGNATURE)) {
        der_put_number(answer, r);
        der_put_number(answer, s);
        der_wrap(answer, 0, DER_SEQUENCE);
    } else {
        put_padded(answer, r, group->order);
        put_padded(answer, s, group->order);
    }
    return true;
}

uint16_t chip_internal_authenticate(struct passport *passport, const struct apdu *command,
                                    struct reply *reply)
{
    const struct private_key *key = &passport->contents.keyring.signing;
    if (command->data.size != CHALLENGE_SIZE)
        return SW_WRONG_LENGTH;
    if (command->extended && has_quirk(passport, QUIRK_NO_EXTENDED_AA))
        return SW_OK;
    struct span challenge = has_quirk(passport, QUIRK_REPLAYS_SIGNATURE)
                                ? OCTETS(1, 2, 3, 4, 5, 6, 7, 8)
                                : command->data;
    if (!(key->group ? sign_with_ecdsa : sign_with_rsa)(passport, challenge, reply->data))
        return SW_INTERNAL_FAULT;
    reply->milliseconds = computing_time(passport);
    reply->in_pieces = has_quirk(passport, QUIRK_ANSWERS_IN_PIECES);
    size_t size = reply->data->len, room = MIN(command->le, reply->room);
    if (size <= room || (reply->in_pieces && command->le >= SHORT_LE_MAX))
        return SW_OK;
    bool cuts = room > 0 && has_quirk(passport, QUIRK_CUTS_SIGNATURE);
    g_byte_array_set_size(reply->data, cuts ? (guint)room : 0);
    if (command->le == 0 && has_quirk(passport, QUIRK_AA_NEEDS_LE))
        return (uint16_t)(SW_USE_THIS_LENGTH | (size < SHORT_LE_MAX ? size : 0));
    return cuts ? SW_OK : SW_WRONG_LENGTH;
}
