#include "issuer.h"

#include "crypto/openssl.h"
#include "fixture.h"
#include "icao/signed-data.h"

#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>
#include <openssl/x509v3.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509, X509_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_EXTENSION, X509_EXTENSION_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ASN1_OBJECT, ASN1_OBJECT_free)

enum {
    DAY_S = 24 * 60 * 60
};

static struct span drain(BIO *output)
{
    char *data;
    long size = BIO_get_mem_data(output, &data);
    struct span octets = keep(SPAN(data, (size_t)size));
    BIO_free(output);
    return octets;
}

static X509 *certificate_of(const struct identity *identity)
{
    struct span der = identity->certificate;
    return d2i_X509(NULL, &der.data, (long)der.size);
}

static EVP_PKEY *key_of(const struct identity *identity)
{
    struct span der = identity->key;
    return d2i_AutoPrivateKey(NULL, &der.data, (long)der.size);
}

static EVP_PKEY *new_key(bool rsa)
{
    EVP_PKEY *key = rsa ? EVP_RSA_gen(1024) : EVP_EC_gen("prime256v1");
    ck_assert(rsa || EVP_PKEY_set_utf8_string_param(key, OSSL_PKEY_PARAM_EC_ENCODING,
                                                    OSSL_PKEY_EC_ENCODING_EXPLICIT));
    return key;
}

static void extend(X509 *certificate, X509 *issuer, int id, const char *value)
{
    X509V3_CTX context = {0};
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    g_autoptr(X509_EXTENSION) extension = X509V3_EXT_conf_nid(NULL, &context, id, value);
    ck_assert(extension && X509_add_ext(certificate, extension, -1));
}

struct identity issue(struct request request)
{
    static long serial;
    g_autoptr(EVP_PKEY) key = request.key_of ? key_of(request.key_of) : new_key(request.rsa);
    g_autoptr(EVP_PKEY) issuer_key = request.issuer ? key_of(request.issuer) : NULL;
    g_autoptr(X509) issuer = request.issuer ? certificate_of(request.issuer) : NULL;
    g_autoptr(X509) made = X509_new();
    int days = (int)request.years_ahead * 365;
    ck_assert(X509_set_version(made, X509_VERSION_3) && X509_set_pubkey(made, key) &&
              ASN1_INTEGER_set(X509_get_serialNumber(made), ++serial) &&
              X509_time_adj_ex(X509_getm_notBefore(made), days, -DAY_S, NULL) &&
              X509_time_adj_ex(X509_getm_notAfter(made), days, DAY_S, NULL) &&
              X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "CN", MBSTRING_UTF8,
                                         (const uint8_t *)request.name, -1, -1, 0) &&
              X509_set_issuer_name(made, X509_get_subject_name(issuer ? issuer : made)));
    extend(made, issuer, NID_subject_key_identifier, "hash");
    if (issuer)
        extend(made, issuer, NID_authority_key_identifier, "keyid:always");
    if (request.authority)
        extend(made, issuer, NID_basic_constraints, "critical,CA:TRUE,pathlen:0");
    extend(made, issuer, NID_key_usage,
           request.authority     ? "critical,keyCertSign,cRLSign"
           : request.cannot_sign ? "keyAgreement"
                                 : "critical,digitalSignature");
    BIO *key_der = BIO_new(BIO_s_mem()), *certificate_der = BIO_new(BIO_s_mem());
    ck_assert(X509_sign(made, issuer ? issuer_key : key, EVP_sha256()) &&
              i2d_PrivateKey_bio(key_der, key) && i2d_X509_bio(certificate_der, made));
    return (struct identity){drain(key_der), drain(certificate_der)};
}

struct span sign(const struct identity *signer, const char *type, struct span content,
                 const struct identity *extra)
{
    const unsigned flags = CMS_BINARY | CMS_PARTIAL | CMS_KEY_PARAM | CMS_NOSMIMECAP;
    g_autoptr(X509) certificate = certificate_of(signer);
    g_autoptr(X509) enclosed = extra ? certificate_of(extra) : NULL;
    g_autoptr(EVP_PKEY) key = key_of(signer);
    g_autoptr(ASN1_OBJECT) oid = OBJ_txt2obj(type, 1);
    g_autoptr(BIO) input = BIO_new_mem_buf(content.data, (int)content.size);
    g_autoptr(CMS_ContentInfo) cms = CMS_sign(NULL, NULL, NULL, NULL, flags);
    ck_assert(CMS_set1_eContentType(cms, oid) && (!extra || CMS_add1_cert(cms, enclosed)));
    bool rsa = EVP_PKEY_is_a(key, "RSA");
    CMS_SignerInfo *info = CMS_add1_signer(cms, certificate, key, EVP_sha384(),
                                           rsa ? flags : flags & ~(unsigned)CMS_KEY_PARAM);
    ck_assert_ptr_nonnull(info);
    ck_assert(!rsa || EVP_PKEY_CTX_set_rsa_padding(CMS_SignerInfo_get0_pkey_ctx(info),
                                                   RSA_PKCS1_PSS_PADDING) > 0);
    BIO *der = BIO_new(BIO_s_mem());
    ck_assert(CMS_final(cms, input, NULL, flags) && i2d_CMS_bio(der, cms));
    return drain(der);
}

struct span as_pem(struct span certificate)
{
    BIO *text = BIO_new(BIO_s_mem());
    ck_assert(PEM_write_bio(text, PEM_STRING_X509, "", certificate.data, (long)certificate.size));
    return drain(text);
}
