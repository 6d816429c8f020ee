#include "icao/active-authentication.h"

#include "crypto/blame.h"
#include "crypto/compare.h"
#include "crypto/signature.h"
#include "icao/tlv.h"

enum {
    HEADER_PARTIAL_RECOVERY = 0x6a,
    TRAILER_SHA1 = 0xbc,
    TRAILER_EXPLICIT = 0xcc, // after the hash's identifier
};

// With their identifiers in ISO/IEC 10118-3.
static const struct hash {
    const char *name;
    uint8_t id;
    size_t size;
} hashes[] = {
    {"SHA1", 0x33, 20},   {"SHA224", 0x38, 28}, {"SHA256", 0x34, 32},
    {"SHA384", 0x36, 48}, {"SHA512", 0x35, 64},
};

static bool take_hash(const struct hash *hash, struct span first, struct span second,
                      uint8_t digest[EVP_MAX_MD_SIZE])
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    const EVP_MD *algorithm = EVP_get_digestbyname(hash->name);
    return context && algorithm && EVP_DigestInit_ex(context, algorithm, NULL) &&
           EVP_DigestUpdate(context, first.data, first.size) &&
           EVP_DigestUpdate(context, second.data, second.size) &&
           EVP_DigestFinal_ex(context, digest, NULL);
}

// Cuts it off the block. NULL if it names no hash.
static const struct hash *read_trailer(struct span *block)
{
    if (block->size < 2)
        return NULL;
    uint8_t last = block->data[--block->size];
    if (last != TRAILER_EXPLICIT)
        return last == TRAILER_SHA1 ? &hashes[0] : NULL;
    uint8_t id = block->data[--block->size];
    for (size_t i = 0; i < G_N_ELEMENTS(hashes); i++)
        if (hashes[i].id == id)
            return &hashes[i];
    return NULL;
}

// ISO/IEC 9796-2, scheme 1
static bool verify_rsa(const struct public_key *key, struct span challenge, struct span signature,
                       bool *refuted)
{
    AUTO_SECRET *recovered = rsa_recover(key->modulus, key->exponent, signature, refuted);
    if (!recovered)
        return false;
    struct cursor block = cursor_over(secret_span(recovered));
    const struct hash *hash = read_trailer(&block.rest);
    struct span message;
    uint8_t digest[EVP_MAX_MD_SIZE];
    return holds(hash && cursor_expect(&block, OCTETS(HEADER_PARTIAL_RECOVERY)) &&
                     block.rest.size >= hash->size &&
                     cursor_take(&block, block.rest.size - hash->size, &message),
                 refuted) &&
           take_hash(hash, message, challenge, digest) &&
           holds(equal_in_constant_time(block.rest, SPAN(digest, hash->size)), refuted);
}

struct pair {
    struct span r, s;
};

// A plain r can start as DER does, so a signature may have both readings.
static size_t read_pairs(const struct group *group, struct span signature, struct pair pairs[2])
{
    size_t count = 0, width = (size_t)BN_num_bytes(group->order);
    struct cursor whole = cursor_over(signature), fields;
    if (signature.size == 2 * width)
        pairs[count++] =
            (struct pair){SPAN(signature.data, width), SPAN(signature.data + width, width)};
    if (tlv_expect(&whole, DER_SEQUENCE, &fields.rest) && cursor_at_end(&whole) &&
        tlv_expect(&fields, DER_INTEGER, &pairs[count].r) &&
        tlv_expect(&fields, DER_INTEGER, &pairs[count].s) && cursor_at_end(&fields))
        count++;
    return count;
}

static bool verify_ecdsa(const struct public_key *key, const char *named, struct span challenge,
                         struct span signature, bool *refuted)
{
    struct pair pairs[2];
    size_t count = read_pairs(key->group, signature, pairs);
    bool all_refuted = true;
    for (const struct hash *hash = hashes; hash < hashes + G_N_ELEMENTS(hashes); hash++) {
        if (named ? strcmp(named, hash->name) != 0 : hash == &hashes[0])
            continue;
        for (size_t i = 0; i < count; i++) {
            uint8_t digest[EVP_MAX_MD_SIZE];
            bool wrong = false;
            if (take_hash(hash, SPAN_EMPTY, challenge, digest) &&
                ecdsa_verify(key->group, key->element, SPAN(digest, hash->size), pairs[i].r,
                             pairs[i].s, &wrong))
                return true;
            all_refuted &= wrong;
        }
    }
    *refuted |= all_refuted;
    return false;
}

bool aa_verify(const struct public_key *key, const char *hash, struct span challenge,
               struct span signature, bool *refuted)
{
    return key->modulus ? verify_rsa(key, challenge, signature, refuted)
                        : verify_ecdsa(key, hash, challenge, signature, refuted);
}

static bool challenge_chip(struct terminal *terminal, const struct public_key *key,
                           const char *hash, size_t le, struct error *error)
{
    uint8_t challenge[AA_CHALLENGE_SIZE];
    AUTO_RESPONSE response = {0};
    struct apdu command = {.ins = INS_INTERNAL_AUTHENTICATE, .data = SPAN_OF(challenge), .le = le};
    bool refuted = false;
    if (!random_fill(terminal->random, challenge, sizeof challenge))
        return OPENSSL_FAULT(error);
    if (!terminal_exchange(terminal, &command, &response, error))
        return false;
    if (aa_verify(key, hash, SPAN_OF(challenge), secret_span(response.data), &refuted))
        return true;
    return refuted ? CHIP_FAULT(error, "the chip did not sign the challenge (status %04X)",
                                response.status)
                   : OPENSSL_FAULT(error);
}

// Some chips cut a long signature without a word, and others give nothing for an extended command.
// One that has a long key and no extended length gives its answer in pieces.
bool aa_run(struct terminal *terminal, const struct public_key *key, const char *hash,
            struct error *error)
{
    int size = key->modulus ? BN_num_bytes(key->modulus) : 0;
    if (terminal->card.narrow_reader && size > READ_LIMIT_AES)
        return FAIL(error, ERROR_FAILED,
                    "the %s cannot carry this chip's signature of %d bits; use another reader, or "
                    "do without the chip check",
                    terminal->card.narrow_reader, 8 * size);
    if (size > (terminal->sm.cipher == &cipher_3des ? READ_LIMIT_3DES : READ_LIMIT_AES)) {
        if (challenge_chip(terminal, key, hash, EXTENDED_LE_MAX, error))
            return true;
        if (error->code != ERROR_PROTOCOL ||
            (!terminal_is_secure(terminal) && !terminal_reopen(terminal, error)))
            return false;
    }
    return challenge_chip(terminal, key, hash, SHORT_LE_MAX, error);
}
