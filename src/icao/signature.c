#include "icao/signature.h"

#include "crypto/compare.h"
#include "crypto/openssl.h"
#include "icao/tlv.h"

#include <openssl/rsa.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(ECDSA_SIG, ECDSA_SIG_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RSA_PSS_PARAMS, RSA_PSS_PARAMS_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_ALGOR, X509_ALGOR_free)

enum {
    PSS_DEFAULT_SALT = 20,
    SIGNATURE_MAX = 2048, // RSA with 16,384 bits
};

// BSI TR-03111 5.2.1: ECDSA with r and s side by side. OpenSSL does not know these.
static int plain_ecdsa_digest(const ASN1_OBJECT *oid)
{
    static const int digests[] = {NID_sha1, NID_sha224, NID_sha256, NID_sha384, NID_sha512};
    struct cursor arcs = cursor_over(SPAN(OBJ_get0_data(oid), OBJ_length(oid)));
    uint8_t last;
    return cursor_expect(&arcs, OCTETS(4, 0, 0x7f, 0, 7, 1, 1, 4, 1)) && cursor_u8(&arcs, &last) &&
                   cursor_at_end(&arcs) && last >= 1 && last <= G_N_ELEMENTS(digests)
               ? digests[last - 1]
               : NID_undef;
}

const char *digest_if_broken(int id)
{
    return id == NID_md5 || id == NID_md4 || id == NID_md2 ? OBJ_nid2sn(id) : NULL;
}

int digest_id_of(const X509_ALGOR *algorithm)
{
    static const int sound[] = {NID_sha1,     NID_sha224,     NID_sha256,     NID_sha384,
                                NID_sha512,   NID_sha512_224, NID_sha512_256, NID_sha3_224,
                                NID_sha3_256, NID_sha3_384,   NID_sha3_512,   NID_ripemd160};
    int id = OBJ_obj2nid(algorithm->algorithm), named;
    if (OBJ_find_sigid_algs(id, &named, NULL))
        id = named;
    for (size_t i = 0; i < G_N_ELEMENTS(sound); i++)
        if (id == sound[i])
            return id;
    return digest_if_broken(id) ? id : plain_ecdsa_digest(algorithm->algorithm);
}

size_t digest_by_id(int id, struct span message, uint8_t *hash, struct signature_notes *notes)
{
    size_t size;
    if (EVP_Q_digest(NULL, OBJ_nid2sn(id), NULL, message.data, message.size, hash, &size))
        return size;
    g_strlcpy(notes->lacking, OBJ_nid2sn(id), sizeof notes->lacking);
    return 0;
}

static EVP_PKEY *read_parameters(int type, const X509_ALGOR *algorithm)
{
    uint8_t *octets = NULL;
    int size = algorithm->parameter ? i2d_ASN1_TYPE(algorithm->parameter, &octets) : 0;
    EVP_PKEY *key = size > 0 ? d2i_KeyParams(type, NULL, &(const uint8_t *){octets}, size) : NULL;
    OPENSSL_free(octets);
    return key;
}

// OpenSSL gives the same errors for a key that it lacks the algorithm of as for a damaged one.
// These calls need no provider, and so tell the two apart. NULL for a damaged key.
static const char *kind_of_proper_key(const X509 *signer)
{
    const uint8_t *octets;
    int size;
    X509_ALGOR *algorithm;
    if (!X509_PUBKEY_get0_param(NULL, &octets, &size, &algorithm, X509_get_X509_PUBKEY(signer)))
        return NULL;
    int type = OBJ_obj2nid(algorithm->algorithm);
    if (type == EVP_PKEY_RSA || type == EVP_PKEY_RSA_PSS) {
        g_autoptr(EVP_PKEY) key = d2i_PublicKey(EVP_PKEY_RSA, NULL, &octets, size);
        return key ? "RSA" : NULL;
    }
    if (type != EVP_PKEY_EC && type != EVP_PKEY_DSA)
        return NULL;
    g_autoptr(EVP_PKEY) key = read_parameters(type, algorithm);
    if (key && d2i_PublicKey(type, &key, &octets, size))
        return type == EVP_PKEY_EC ? "ECDSA on this curve" : "DSA";
    int curve = algorithm->parameter && algorithm->parameter->type == V_ASN1_OBJECT
                    ? OBJ_obj2nid(algorithm->parameter->value.object)
                    : NID_undef;
    // Some builds leave out curves, such as Brainpool's.
    return !key && g_str_has_prefix(OBJ_nid2sn(curve), "brainpool") ? OBJ_nid2sn(curve) : NULL;
}

static void note_lack(const X509 *signer, int digest_id, struct signature_notes *notes)
{
    const char *kind = kind_of_proper_key(signer);
    if (kind)
        snprintf(notes->lacking, sizeof notes->lacking, "%s with %s", kind, OBJ_nid2sn(digest_id));
}

struct pss {
    int digest_id, mask_digest_id, salt_size;
};

// RFC 4055 3.1
static bool read_pss(const struct signature *signature, struct pss *pss)
{
    g_autoptr(RSA_PSS_PARAMS) stated =
        ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(RSA_PSS_PARAMS), signature->algorithm->parameter);
    if (!stated) {
        *pss = (struct pss){signature->digest_id, signature->digest_id, RSA_PSS_SALTLEN_DIGEST};
        return pss->digest_id != NID_undef;
    }
    g_autoptr(X509_ALGOR) mask =
        stated->maskGenAlgorithm ? ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(X509_ALGOR),
                                                             stated->maskGenAlgorithm->parameter)
                                 : NULL;
    long salt = stated->saltLength ? ASN1_INTEGER_get(stated->saltLength) : PSS_DEFAULT_SALT;
    *pss = (struct pss){stated->hashAlgorithm ? digest_id_of(stated->hashAlgorithm) : NID_sha1,
                        mask ? digest_id_of(mask) : NID_sha1, (int)CLAMP(salt, 0, SIGNATURE_MAX)};
    return pss->digest_id != NID_undef && pss->mask_digest_id != NID_undef;
}

// Only a key that is bound to PSS needs the salt's size to be stated rightly.
static bool use_pss(EVP_PKEY_CTX *context, const EVP_PKEY *key, const struct pss *pss)
{
    return EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PSS_PADDING) > 0 &&
           EVP_PKEY_CTX_set_rsa_mgf1_md_name(context, OBJ_nid2sn(pss->mask_digest_id), NULL) > 0 &&
           EVP_PKEY_CTX_set_rsa_pss_saltlen(
               context, EVP_PKEY_is_a(key, "RSA") ? RSA_PSS_SALTLEN_AUTO : pss->salt_size) > 0;
}

// RFC 8017 9.2 has a NULL after the digest's identifier, and some signers leave it out. The whole
// block is compared, since parsing it would leave a forger room.
static bool holds_without_null(EVP_PKEY *key, int digest_id, struct span message, struct span value,
                               struct signature_notes *notes)
{
    uint8_t hash[EVP_MAX_MD_SIZE], expected[2 * EVP_MAX_MD_SIZE], found[SIGNATURE_MAX];
    size_t hash_size = digest_by_id(digest_id, message, hash, notes), found_size = sizeof found;
    const ASN1_OBJECT *oid = OBJ_nid2obj(digest_id);
    size_t oid_size = tlv_size(DER_OID, OBJ_length(oid));
    struct writer info = WRITER_ON(expected);
    tlv_write_header(&info, DER_SEQUENCE,
                     tlv_size(DER_SEQUENCE, oid_size) + tlv_size(DER_OCTET_STRING, hash_size));
    tlv_write_header(&info, DER_SEQUENCE, oid_size);
    tlv_write(&info, DER_OID, SPAN(OBJ_get0_data(oid), OBJ_length(oid)));
    tlv_write(&info, DER_OCTET_STRING, SPAN(hash, hash_size));
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    return hash_size && context && EVP_PKEY_get_size(key) <= SIGNATURE_MAX &&
           EVP_PKEY_verify_recover_init(context) > 0 &&
           EVP_PKEY_verify_recover(context, found, &found_size, value.data, value.size) > 0 &&
           equal_in_constant_time(SPAN(found, found_size), writer_span(&info));
}

// OpenSSL takes r and s only in DER. Signers also pad them, omit the sign octet, or just join them.
static struct span pair_as_der(struct span value, uint8_t der[SIGNATURE_MAX])
{
    struct cursor whole = cursor_over(value), pair;
    struct span r, s;
    if (!tlv_expect(&whole, DER_SEQUENCE, &pair.rest) || !cursor_at_end(&whole) ||
        !tlv_expect(&pair, DER_INTEGER, &r) || !tlv_expect(&pair, DER_INTEGER, &s) ||
        !cursor_at_end(&pair)) {
        r = SPAN(value.data, value.size / 2);
        s = SPAN(value.data + r.size, value.size - r.size);
    }
    g_autoptr(ECDSA_SIG) numbers = ECDSA_SIG_new();
    g_autoptr(BIGNUM) first = BN_bin2bn(r.data, (int)r.size, NULL);
    g_autoptr(BIGNUM) second = BN_bin2bn(s.data, (int)s.size, NULL);
    if (!numbers || !first || !second ||
        !ECDSA_SIG_set0(numbers, g_steal_pointer(&first), g_steal_pointer(&second)) ||
        i2d_ECDSA_SIG(numbers, NULL) > SIGNATURE_MAX)
        return value;
    int size = i2d_ECDSA_SIG(numbers, &(uint8_t *){der});
    return size > 0 ? SPAN(der, (size_t)size) : value;
}

static bool holds_with(int digest_id, const struct pss *pss, struct span value, struct span message,
                       const X509 *signer, struct signature_notes *notes)
{
    EVP_PKEY *key = X509_get0_pubkey(signer);
    bool edwards = key && (EVP_PKEY_is_a(key, "ED25519") || EVP_PKEY_is_a(key, "ED448"));
    if (digest_id == NID_undef && !edwards)
        return false;
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    EVP_PKEY_CTX *settings;
    if (!key || !context ||
        EVP_DigestVerifyInit_ex(context, &settings, edwards ? NULL : OBJ_nid2sn(digest_id), NULL,
                                NULL, key, NULL) != 1) {
        note_lack(signer, digest_id, notes);
        return false;
    }
    if (pss && !use_pss(settings, key, pss))
        return false;
    uint8_t der[SIGNATURE_MAX];
    if (EVP_PKEY_is_a(key, "EC") || EVP_PKEY_is_a(key, "DSA"))
        value = pair_as_der(value, der);
    if (EVP_DigestVerify(context, value.data, value.size, message.data, message.size) != 1 &&
        (pss || !EVP_PKEY_is_a(key, "RSA") ||
         !holds_without_null(key, digest_id, message, value, notes)))
        return false;
    if (digest_if_broken(digest_id))
        notes->broken_digest = digest_if_broken(digest_id);
    return true;
}

bool signature_holds(const struct signature *signature, struct span message, const X509 *signer,
                     struct signature_notes *notes)
{
    if (signature->value.size == 0 || signature->value.size > SIGNATURE_MAX)
        return false;
    if (OBJ_obj2nid(signature->algorithm->algorithm) == NID_rsassaPss) {
        struct pss pss;
        return read_pss(signature, &pss) &&
               holds_with(pss.digest_id, &pss, signature->value, message, signer, notes);
    }
    // Where a SignerInfo names two digests, signers differ on which one counts.
    int named = digest_id_of(signature->algorithm);
    return holds_with(named, NULL, signature->value, message, signer, notes) ||
           (signature->digest_id != named &&
            holds_with(signature->digest_id, NULL, signature->value, message, signer, notes));
}
