#include "icao/signed-data.h"

#include "crypto/openssl.h"

static CMS_SignerInfo *first_signer(CMS_ContentInfo *cms)
{
    return sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(cms), 0);
}

CMS_ContentInfo *signed_data_parse(struct span octets, const char *const *types,
                                   struct span *content)
{
    g_autoptr(CMS_ContentInfo) cms = d2i_CMS_ContentInfo(NULL, &octets.data, (long)octets.size);
    if (!cms || !first_signer(cms))
        return NULL;
    char type[64];
    ASN1_OCTET_STRING **enclosed = CMS_get0_content(cms);
    if (!enclosed || !*enclosed ||
        OBJ_obj2txt(type, sizeof type, CMS_get0_eContentType(cms), 1) <= 0 ||
        (types && !g_strv_contains(types, type)))
        return NULL;
    *content = SPAN(ASN1_STRING_get0_data(*enclosed), (size_t)ASN1_STRING_length(*enclosed));
    return g_steal_pointer(&cms);
}

// OpenSSL does not compare the type that was signed with the one that is claimed (RFC 5652 11.1).
bool signed_data_is_intact(CMS_ContentInfo *cms)
{
    const int only_one = -3;
    const ASN1_OBJECT *signed_type = CMS_signed_get0_data_by_OBJ(
        first_signer(cms), OBJ_nid2obj(NID_pkcs9_contentType), only_one, V_ASN1_OBJECT);
    return signed_type && OBJ_cmp(signed_type, CMS_get0_eContentType(cms)) == 0 &&
           CMS_verify(cms, NULL, NULL, NULL, NULL, CMS_BINARY | CMS_NO_SIGNER_CERT_VERIFY) == 1;
}

static EVP_PKEY *read_parameters(int type, const X509_ALGOR *algorithm)
{
    uint8_t *octets = NULL;
    int size = algorithm->parameter ? i2d_ASN1_TYPE(algorithm->parameter, &octets) : 0;
    EVP_PKEY *key = size > 0 ? d2i_KeyParams(type, NULL, &(const uint8_t *){octets}, size) : NULL;
    OPENSSL_free(octets);
    return key;
}

// These calls need no provider.
static bool is_proper_key(const X509_PUBKEY *encoded)
{
    const uint8_t *octets;
    int size;
    X509_ALGOR *algorithm;
    if (!X509_PUBKEY_get0_param(NULL, &octets, &size, &algorithm, encoded))
        return false;
    int type = OBJ_obj2nid(algorithm->algorithm);
    if (type == EVP_PKEY_RSA || type == EVP_PKEY_RSA_PSS) {
        g_autoptr(EVP_PKEY) key = d2i_PublicKey(EVP_PKEY_RSA, NULL, &octets, size);
        return key != NULL;
    }
    g_autoptr(EVP_PKEY) key = type == EVP_PKEY_EC ? read_parameters(type, algorithm) : NULL;
    return key && d2i_PublicKey(type, &key, &octets, size);
}

const EVP_MD *allowed_digest(int id)
{
    bool allowed = id == NID_sha1 || id == NID_sha224 || id == NID_sha256 || id == NID_sha384 ||
                   id == NID_sha512;
    return allowed ? EVP_get_digestbynid(id) : NULL;
}

bool signature_is_unsupported(const X509 *signer, int digest_id)
{
    const EVP_MD *digest = allowed_digest(digest_id);
    if (!digest || !is_proper_key(X509_get_X509_PUBKEY(signer)))
        return false;
    EVP_PKEY *key = X509_get0_pubkey(signer);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    return !key || !context || EVP_DigestVerifyInit(context, NULL, digest, NULL, key) != 1;
}

bool signed_data_is_unsupported(CMS_ContentInfo *cms)
{
    const X509 *signer = signed_data_signer(cms);
    X509_ALGOR *digest;
    CMS_SignerInfo_get0_algs(first_signer(cms), NULL, NULL, &digest, NULL);
    return signer && signature_is_unsupported(signer, OBJ_obj2nid(digest->algorithm));
}

X509 *signed_data_signer(CMS_ContentInfo *cms)
{
    X509 *signer = NULL;
    if (CMS_set1_signers_certs(cms, NULL, 0) >= 0)
        CMS_SignerInfo_get0_algs(first_signer(cms), NULL, &signer, NULL, NULL);
    return signer;
}
