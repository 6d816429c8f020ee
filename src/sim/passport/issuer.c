#include "sim/passport/issuer.h"

#include "crypto/digest.h"
#include "icao/apdu.h"
#include "icao/files.h"

#include <openssl/cms.h>
#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#define TAG_SOD 0x77
#define OID_SECURITY_OBJECT "2.23.136.1.1.1"
#define OID_CARD_SECURITY "0.4.0.127.0.7.3.2.1"
#define CSCA_NAME "Utopia Virtual CSCA"
#define SIGNER_NAME "Utopia Virtual Document Signer"
#define OID_SHA256 OCTETS(0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04, 0x02, 0x01)
#define VALID_DAYS (15 * 365)

G_DEFINE_AUTOPTR_CLEANUP_FUNC(ASN1_OBJECT, ASN1_OBJECT_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BIO, BIO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CMS_ContentInfo, CMS_ContentInfo_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509, X509_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_EXTENSION, X509_EXTENSION_free)

// ICAO wants a curve's parameters spelled out, where everybody else names it.
static EVP_PKEY *make_key(void)
{
    g_autoptr(EVP_PKEY) key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "brainpoolP256r1");
    if (!key || !EVP_PKEY_set_utf8_string_param(key, OSSL_PKEY_PARAM_EC_ENCODING,
                                                OSSL_PKEY_EC_ENCODING_EXPLICIT))
        return NULL;
    return g_steal_pointer(&key);
}

static bool add_name(X509 *certificate, const char *field, const char *value)
{
    return X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), field, MBSTRING_ASC,
                                      (const uint8_t *)value, -1, -1, 0);
}

static bool add_extension(X509 *certificate, X509 *issuer, int nid, const char *value)
{
    X509V3_CTX context = {0};
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    g_autoptr(X509_EXTENSION) extension = X509V3_EXT_conf_nid(NULL, &context, nid, value);
    return extension && X509_add_ext(certificate, extension, -1);
}

// Without `csca`, it makes the CSCA's own.
static X509 *certify(const char *name, EVP_PKEY *key, X509 *csca, EVP_PKEY *csca_key)
{
    g_autoptr(X509) made = X509_new();
    X509 *issuer = csca ? csca : made;
    bool done =
        made && key && X509_set_version(made, X509_VERSION_3) &&
        ASN1_INTEGER_set_uint64(X509_get_serialNumber(made), 1 + (uint64_t)g_random_int()) &&
        add_name(made, "C", "UT") && add_name(made, "O", "nfcsec-sim") &&
        add_name(made, "CN", name) && X509_set_issuer_name(made, X509_get_subject_name(issuer)) &&
        X509_time_adj_ex(X509_getm_notBefore(made), -1, 0, NULL) &&
        X509_time_adj_ex(X509_getm_notAfter(made), VALID_DAYS, 0, NULL) &&
        X509_set_pubkey(made, key) &&
        add_extension(made, issuer, NID_subject_key_identifier, "hash") &&
        add_extension(made, issuer, NID_key_usage,
                      csca ? "critical,digitalSignature" : "critical,keyCertSign,cRLSign") &&
        (csca ? add_extension(made, issuer, NID_authority_key_identifier, "keyid")
              : add_extension(made, issuer, NID_basic_constraints, "critical,CA:TRUE,pathlen:0")) &&
        X509_sign(made, csca_key, EVP_sha256()) > 0;
    return done ? g_steal_pointer(&made) : NULL;
}

// LDSSecurityObject (9303-10 4.6.2.3)
static bool list_hashes(const struct contents *contents, GByteArray *object)
{
    der_put(object, DER_INTEGER, OCTETS(0));
    size_t algorithm = object->len;
    der_put(object, DER_OID, OID_SHA256);
    der_wrap(object, algorithm, DER_SEQUENCE);
    size_t list = object->len;
    for (size_t group = 1; group <= DATA_GROUPS; group++) {
        uint8_t hash[SHA256_SIZE];
        size_t entry = object->len;
        if (!contents->files[group])
            continue;
        if (!digest_sha256(JOINED(array_span(contents->files[group])), hash))
            return false;
        der_put(object, DER_INTEGER, OCTETS((uint8_t)group));
        der_put(object, DER_OCTET_STRING, SPAN_OF(hash));
        der_wrap(object, entry, DER_SEQUENCE);
    }
    der_wrap(object, list, DER_SEQUENCE);
    der_wrap(object, 0, DER_SEQUENCE);
    return true;
}

// Replaces `object` with SignedData around it.
static bool sign(GByteArray *object, const char *oid, X509 *signer, EVP_PKEY *key)
{
    const unsigned flags = CMS_BINARY | CMS_NOSMIMECAP | CMS_PARTIAL;
    g_autoptr(BIO) input = BIO_new_mem_buf(object->data, (int)object->len);
    g_autoptr(ASN1_OBJECT) type = OBJ_txt2obj(oid, 1);
    g_autoptr(CMS_ContentInfo) cms = CMS_sign(NULL, NULL, NULL, NULL, flags);
    if (!input || !type || !cms || !CMS_set1_eContentType(cms, type) ||
        !CMS_add1_signer(cms, signer, key, EVP_sha256(), flags) ||
        !CMS_final(cms, input, NULL, flags))
        return false;
    uint8_t *encoded = NULL;
    int size = i2d_CMS_ContentInfo(cms, &encoded);
    if (size <= 0)
        return false;
    g_byte_array_set_size(object, 0);
    array_put(object, SPAN(encoded, (size_t)size));
    OPENSSL_free(encoded);
    return true;
}

static bool make_sod(struct contents *contents, X509 *signer, EVP_PKEY *key)
{
    GByteArray *sod = contents->files[SHORT_ID_SOD] = g_byte_array_new();
    if (!list_hashes(contents, sod) || !sign(sod, OID_SECURITY_OBJECT, signer, key))
        return false;
    der_wrap(sod, 0, TAG_SOD);
    return true;
}

// All the names are right.
static bool sign_as_forger(GByteArray *card_security)
{
    g_autoptr(EVP_PKEY) key = make_key();
    g_autoptr(X509) csca = certify(CSCA_NAME, key, NULL, key);
    g_autoptr(X509) signer = csca ? certify(SIGNER_NAME, key, csca, key) : NULL;
    return signer && sign(card_security, OID_CARD_SECURITY, signer, key);
}

bool issuer_sign(struct contents *contents, bool forger, struct error *error)
{
    g_autoptr(EVP_PKEY) csca_key = make_key();
    g_autoptr(EVP_PKEY) signer_key = make_key();
    g_autoptr(X509) csca = certify(CSCA_NAME, csca_key, NULL, csca_key);
    g_autoptr(X509) signer = csca ? certify(SIGNER_NAME, signer_key, csca, csca_key) : NULL;
    g_autoptr(BIO) pem = BIO_new(BIO_s_mem());
    if (!signer || !pem || !PEM_write_bio_X509(pem, csca) ||
        !make_sod(contents, signer, signer_key) ||
        (contents->card_security &&
         !(forger ? sign_as_forger(contents->card_security)
                  : sign(contents->card_security, OID_CARD_SECURITY, signer, signer_key))))
        return OPENSSL_FAULT(error);
    char *text;
    long size = BIO_get_mem_data(pem, &text);
    contents->csca_pem = g_strndup(text, (size_t)size);
    return true;
}
