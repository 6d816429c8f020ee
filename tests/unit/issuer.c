#include "issuer.h"

#include "crypto/openssl.h"
#include "fixture.h"
#include "icao/signed-data.h"
#include "icao/tlv.h"
#include "scripted-card.h"

#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>
#include <openssl/x509v3.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509, X509_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_CRL, X509_CRL_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_NAME, X509_NAME_free)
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

static EVP_PKEY *new_key(bool rsa, unsigned bits)
{
    EVP_PKEY *key = rsa ? EVP_RSA_gen(bits ? bits : 1024) : EVP_EC_gen("prime256v1");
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

// With its parts in reverse, in small letters, and in another string type.
static X509_NAME *respelled_issuer(const X509 *certificate)
{
    const X509_NAME *name = X509_get_issuer_name(certificate);
    X509_NAME *other = X509_NAME_new();
    for (int i = X509_NAME_entry_count(name) - 1; i >= 0; i--) {
        const X509_NAME_ENTRY *part = X509_NAME_get_entry(name, i);
        const ASN1_STRING *value = X509_NAME_ENTRY_get_data(part);
        g_autofree char *small = g_ascii_strdown((const char *)value->data, value->length);
        ck_assert(X509_NAME_add_entry_by_OBJ(other, X509_NAME_ENTRY_get_object(part),
                                             V_ASN1_T61STRING, (uint8_t *)small, -1, -1, 0));
    }
    return other;
}

struct identity issue(struct request request)
{
    static long serial;
    g_autoptr(EVP_PKEY) key =
        request.key_of ? key_of(request.key_of) : new_key(request.rsa, request.rsa_bits);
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
              (!request.country ||
               X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "C", MBSTRING_UTF8,
                                          (const uint8_t *)request.country, -1, -1, 0)) &&
              X509_set_issuer_name(made, X509_get_subject_name(issuer ? issuer : made)));
    if (request.issuer_respelled) {
        g_autoptr(X509_NAME) name = respelled_issuer(made);
        ck_assert(X509_set_issuer_name(made, name));
    }
    if (request.extension) {
        g_autoptr(X509_EXTENSION) odd =
            X509V3_EXT_nconf(NULL, NULL, request.extension, request.extension_value);
        ck_assert(odd && X509_add_ext(made, odd, -1));
    }
    extend(made, issuer, NID_subject_key_identifier, "hash");
    if (issuer)
        extend(made, issuer, NID_authority_key_identifier, "keyid,issuer");
    if (request.authority)
        extend(made, issuer, NID_basic_constraints, "critical,CA:TRUE,pathlen:0");
    extend(made, issuer, NID_key_usage,
           request.authority     ? "critical,keyCertSign,cRLSign"
           : request.cannot_sign ? "keyAgreement"
                                 : "critical,digitalSignature");
    BIO *key_der = BIO_new(BIO_s_mem()), *certificate_der = BIO_new(BIO_s_mem());
    ck_assert(X509_sign(made, issuer ? issuer_key : key,
                        EVP_get_digestbyname(request.digest ? request.digest : "SHA256")) &&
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

struct span as_labelled_pem(const char *label, struct span der)
{
    BIO *text = BIO_new(BIO_s_mem());
    ck_assert(PEM_write_bio(text, label, "", der.data, (long)der.size));
    return drain(text);
}

struct span as_pem(struct span certificate)
{
    return as_labelled_pem(PEM_STRING_X509, certificate);
}

static struct span encoded(const void *object, const ASN1_ITEM *type)
{
    BIO *der = BIO_new(BIO_s_mem());
    ck_assert(ASN1_item_i2d_bio(type, der, object));
    return drain(der);
}

static struct span oid_of(const char *name)
{
    g_autoptr(ASN1_OBJECT) oid = OBJ_txt2obj(name, 0);
    return wrapped(DER_OID, SPAN(OBJ_get0_data(oid), OBJ_length(oid)));
}

static struct span hash_of(const char *digest, struct span message)
{
    uint8_t hash[EVP_MAX_MD_SIZE];
    size_t size;
    ck_assert(EVP_Q_digest(NULL, digest, NULL, message.data, message.size, hash, &size));
    return keep(SPAN(hash, size));
}

static struct span signature_of(const struct identity *signer, const char *digest,
                                struct span message, struct oddities odd)
{
    struct span input = hash_of(digest, message);
    if (!odd.plain)
        input = wrapped(DER_SEQUENCE,
                        joined(wrapped(DER_SEQUENCE,
                                       joined(oid_of(digest), hex(odd.without_null ? "" : "0500"))),
                               wrapped(DER_OCTET_STRING, input)));
    g_autoptr(EVP_PKEY) key = key_of(signer);
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new(key, NULL);
    uint8_t value[256];
    size_t size = sizeof value;
    ck_assert(EVP_PKEY_sign_init(context) > 0 &&
              EVP_PKEY_sign(context, value, &size, input.data, input.size) > 0);
    if (odd.plain) {
        ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &(const uint8_t *){value}, (long)size);
        BN_bn2binpad(ECDSA_SIG_get0_r(pair), value, 32);
        BN_bn2binpad(ECDSA_SIG_get0_s(pair), value + 32, 32);
        ECDSA_SIG_free(pair);
        size = 64;
    }
    return keep(SPAN(value, size));
}

static struct span attribute(const char *type, struct span value)
{
    return wrapped(DER_SEQUENCE, joined(oid_of(type), wrapped(DER_SET, value)));
}

struct span sign_oddly(const struct identity *signer, struct span content, struct oddities odd)
{
    const char *digest = odd.digest ? odd.digest : "SHA256";
    g_autoptr(X509) certificate = certificate_of(signer);
    g_autoptr(X509_NAME) issuer = respelled_issuer(certificate);
    struct span id =
        wrapped(DER_SEQUENCE,
                joined(encoded(issuer, ASN1_ITEM_rptr(X509_NAME)),
                       encoded(X509_get0_serialNumber(certificate), ASN1_ITEM_rptr(ASN1_INTEGER))));
    struct span algorithm = wrapped(DER_SEQUENCE, oid_of(digest)), message = content;
    struct span info =
        joined(joined(hex("020101"), odd.signer_id.data ? odd.signer_id : id), algorithm);
    if (odd.signed_type) {
        struct span type = attribute("contentType", oid_of(odd.signed_type)),
                    hash = attribute("messageDigest",
                                     wrapped(DER_OCTET_STRING, hash_of(digest, content))),
                    both = odd.unsorted ? joined(hash, type) : joined(type, hash);
        message = wrapped(DER_SET, both);
        info = joined(info, wrapped(0xa0, both));
    }
    info = joined(info, wrapped(DER_SEQUENCE,
                                oid_of(odd.plain ? "0.4.0.127.0.7.1.1.4.1.3" : "rsaEncryption")));
    info = joined(info, wrapped(DER_OCTET_STRING, signature_of(signer, digest, message, odd)));
    struct span fields = joined(hex("020103"), wrapped(DER_SET, algorithm));
    fields = joined(
        fields, wrapped(DER_SEQUENCE, joined(oid_of(odd.type),
                                             wrapped(0xa0, wrapped(DER_OCTET_STRING, content)))));
    fields = joined(fields, wrapped(0xa0, signer->certificate));
    fields = joined(fields, wrapped(DER_SET, wrapped(DER_SEQUENCE, info)));
    return wrapped(DER_SEQUENCE, joined(oid_of("pkcs7-signedData"),
                                        wrapped(0xa0, wrapped(DER_SEQUENCE, fields))));
}

struct span resigned_without_null(struct span object, const struct identity *issuer)
{
    struct span whole, fields;
    ck_assert(tlv_find(object, DER_SEQUENCE, &whole) && tlv_find(whole, DER_SEQUENCE, &fields));
    struct span value = signature_of(issuer, "SHA256", wrapped(DER_SEQUENCE, fields),
                                     (struct oddities){.without_null = true});
    return joined(resized(object, object.size - value.size), value);
}

struct span revocation_list(const struct identity *issuer, const struct identity *key_of_signer,
                            const struct identity *revoked)
{
    g_autoptr(X509) authority = certificate_of(issuer);
    g_autoptr(X509) certificate = certificate_of(revoked);
    g_autoptr(EVP_PKEY) key = key_of(key_of_signer);
    g_autoptr(X509_CRL) list = X509_CRL_new();
    ASN1_TIME *date = X509_getm_notBefore(authority);
    X509_REVOKED *entry = X509_REVOKED_new();
    ck_assert(X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(certificate)) &&
              X509_REVOKED_set_revocationDate(entry, date) && X509_CRL_add0_revoked(list, entry) &&
              X509_CRL_set1_lastUpdate(list, date) && X509_CRL_set1_nextUpdate(list, date) &&
              X509_CRL_set_issuer_name(list, X509_get_subject_name(authority)) &&
              X509_CRL_sign(list, key, EVP_sha256()));
    return encoded(list, ASN1_ITEM_rptr(X509_CRL));
}
