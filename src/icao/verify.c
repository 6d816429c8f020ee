#include "icao/verify.h"

#include "base/text.h"
#include "crypto/blame.h"
#include "crypto/compare.h"
#include "icao/tlv.h"
#include "icao/trust-store.h"

#include <openssl/x509v3.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_ALGOR, X509_ALGOR_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_STORE, X509_STORE_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_STORE_CTX, X509_STORE_CTX_free)

enum {
    TAG_SOD = 0x77,
    SOD_MAX = 64 * 1024,
    ENCLOSED_CERTIFICATES_MAX = 8,
};

// ICAO's identifier for the security object, and two older ones that some issuers have used.
static const char *const security_object_types[] = {"2.23.136.1.1.1", "1.3.27.1.1.1",
                                                    "1.2.528.1.1006.1.20.1", NULL};

// 9303-10 4.6.2.3
struct security_object {
    const EVP_MD *digest;
    struct span hashes[DATA_GROUPS + 1]; // NULL data where not listed
};

__attribute__((format(printf, 2, 3))) static void report(struct verdict *verdict,
                                                         const char *format, ...)
{
    if (verdict->problem[0])
        g_strlcat(verdict->problem, "; ", sizeof verdict->problem);
    size_t used = strlen(verdict->problem);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->problem + used, sizeof verdict->problem - used, format, arguments);
    va_end(arguments);
    text_make_printable(verdict->problem);
}

static void name_to_text(const X509_NAME *name, char *text, size_t capacity)
{
    g_autoptr(BIO) output = BIO_new(BIO_s_mem());
    const unsigned long in_utf8 = XN_FLAG_RFC2253 & ~(unsigned long)ASN1_STRFLGS_ESC_MSB;
    int size = output && X509_NAME_print_ex(output, name, 0, in_utf8) > 0
                   ? BIO_read(output, text, (int)capacity - 1)
                   : 0;
    text[MAX(size, 0)] = '\0';
    text_make_printable(text);
}

static const EVP_MD *read_digest(struct cursor *fields)
{
    const uint8_t *start = fields->rest.data;
    struct span value;
    if (!tlv_expect(fields, DER_SEQUENCE, &value))
        return NULL;
    g_autoptr(X509_ALGOR) algorithm = d2i_X509_ALGOR(NULL, &start, fields->rest.data - start);
    return algorithm ? allowed_digest(OBJ_obj2nid(algorithm->algorithm)) : NULL;
}

static bool read_hash(struct cursor entry, struct security_object *object)
{
    struct span number;
    if (!tlv_expect(&entry, DER_INTEGER, &number) || number.size != 1 || number.data[0] < 1 ||
        number.data[0] > DATA_GROUPS)
        return false;
    struct span *hash = &object->hashes[number.data[0]];
    return !hash->data && tlv_expect(&entry, DER_OCTET_STRING, hash);
}

// Takes all the hashes that it can, also if it fails.
static bool read_security_object(struct span content, struct security_object *object)
{
    struct cursor fields, list;
    struct span version;
    if (!tlv_find(content, DER_SEQUENCE, &fields.rest) ||
        !tlv_expect(&fields, DER_INTEGER, &version))
        return false;
    object->digest = read_digest(&fields);
    if (!tlv_expect(&fields, DER_SEQUENCE, &list.rest))
        return false;
    bool sound = object->digest != NULL;
    for (struct cursor entry; tlv_expect(&list, DER_SEQUENCE, &entry.rest);)
        sound &= read_hash(entry, object);
    return sound && cursor_at_end(&list);
}

void sod_list_groups(struct span sod, bool listed[DATA_GROUPS + 1])
{
    struct span envelope, content;
    if (!tlv_find(sod, TAG_SOD, &envelope))
        return;
    g_autoptr(CMS_ContentInfo) cms = signed_data_parse(envelope, NULL, &content);
    struct security_object object = {0};
    if (cms)
        read_security_object(content, &object);
    for (unsigned number = 1; number <= DATA_GROUPS; number++)
        listed[number] = object.hashes[number].data != NULL;
}

static bool hash_matches(const EVP_MD *digest, struct span group, struct span listed,
                         struct verdict *verdict)
{
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned size;
    if (EVP_Digest(group.data, group.size, hash, &size, digest, NULL))
        return equal_in_constant_time(SPAN(hash, size), listed);
    verdict->undecided = true;
    return false;
}

static void check_groups(const struct security_object *object, const struct span *groups,
                         struct verdict *verdict)
{
    g_autoptr(GString) changed = g_string_new("");
    g_autoptr(GString) unlisted = g_string_new("");
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        struct span listed = object->hashes[number];
        if (!groups[number].data)
            continue;
        verdict->vouched[number] =
            listed.data && hash_matches(object->digest, groups[number], listed, verdict);
        GString *names = listed.data ? changed : unlisted;
        if (!verdict->vouched[number])
            g_string_append_printf(names, "%sDG%u", names->len ? ", " : "", number);
    }
    if (changed->len)
        report(verdict, "changed group: the hash in the SOD does not match %s", changed->str);
    if (unlisted->len)
        report(verdict, "group not listed: the SOD has no hash of %s", unlisted->str);
}

// ICAO demands the explicit curve parameters that OpenSSL refuses, and a signer's certificate may
// run out before the documents that it signed.
static int tolerate(int good, X509_STORE_CTX *context)
{
    int error = X509_STORE_CTX_get_error(context);
    return good || error == X509_V_ERR_EC_KEY_EXPLICIT_PARAMS ||
           (error == X509_V_ERR_CERT_HAS_EXPIRED && X509_STORE_CTX_get_error_depth(context) == 0);
}

// One anchor at a time, because OpenSSL tries only the first of several with the same name. A link
// certificate is not self-signed, so the chain may be partial.
static int chain_error(X509 *signer, certificate_list *enclosed, X509 *anchor)
{
    g_autoptr(X509_STORE) store = X509_STORE_new();
    g_autoptr(X509_STORE_CTX) context = X509_STORE_CTX_new();
    if (!store || !context || !X509_STORE_add_cert(store, anchor) ||
        !X509_STORE_CTX_init(context, store, signer, enclosed))
        return X509_V_ERR_OUT_OF_MEM;
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN);
    X509_STORE_CTX_set_verify_cb(context, tolerate);
    if (X509_verify_cert(context) == 1)
        return X509_get_key_usage(signer) & KU_DIGITAL_SIGNATURE
                   ? X509_V_OK
                   : X509_V_ERR_KEYUSAGE_NO_DIGITAL_SIGNATURE;
    int error = X509_STORE_CTX_get_error(context);
    return error == X509_V_OK ? X509_V_ERR_UNSPECIFIED : error;
}

static bool named_as_issuer(const X509 *anchor, const certificate_list *enclosed)
{
    for (int i = 0; i < sk_X509_num(enclosed); i++)
        if (X509_NAME_cmp(X509_get_subject_name(anchor),
                          X509_get_issuer_name(sk_X509_value(enclosed, i))) == 0)
            return true;
    return false;
}

// These say only that the anchor is another CSCA of the same name.
static bool is_other_csca(int error)
{
    return error == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY ||
           error == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN ||
           error == X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT ||
           error == X509_V_ERR_CERT_SIGNATURE_FAILURE;
}

static bool check_chain(X509 *signer, certificate_list *enclosed, const char *folder,
                        struct verdict *verdict)
{
    struct trust_store store = trust_store_load(folder);
    g_autoptr(certificate_list) anchors = store.certificates;
    const char *objection = NULL;
    for (int i = 0; i < sk_X509_num(anchors); i++) {
        X509 *anchor = sk_X509_value(anchors, i);
        if (!named_as_issuer(anchor, enclosed))
            continue;
        int error = chain_error(signer, enclosed, anchor);
        if (error == X509_V_OK)
            return true;
        int digest_id;
        verdict->undecided |= X509_get_signature_info(signer, &digest_id, NULL, NULL, NULL) &&
                              signature_is_unsupported(anchor, digest_id);
        if (!is_other_csca(error))
            objection = X509_verify_cert_error_string(error);
    }
    verdict->undecided |= store.openssl_failed;
    char issuer[128];
    name_to_text(X509_get_issuer_name(signer), issuer, sizeof issuer);
    if (objection)
        report(verdict,
               "the chain to the CSCA \"%s\" is refused (%s); check the clock and the trust store",
               issuer, objection);
    else
        report(verdict, "unknown CSCA: add the certificate of \"%s\" to the trust store %s", issuer,
               folder);
    if (store.problem[0])
        report(verdict, "could not load %s", store.problem);
    return false;
}

// Returns what is malformed about the SOD, or NULL.
static const char *authenticate(struct span sod, const struct span *groups, const char *trust_store,
                                struct verdict *verdict)
{
    struct span envelope, content;
    if (sod.size > SOD_MAX)
        return "it is larger than 64 KiB";
    if (!tlv_expect(&(struct cursor){sod}, TAG_SOD, &envelope))
        return "it is cut short, or is another file";
    g_autoptr(CMS_ContentInfo) cms = signed_data_parse(envelope, security_object_types, &content);
    if (!cms)
        return "it holds no signed security object";
    struct security_object object = {0};
    if (!read_security_object(content, &object))
        return "its list of hashes is damaged, or uses an unknown algorithm";
    g_autoptr(certificate_list) enclosed = CMS_get1_certs(cms);
    if (sk_X509_num(enclosed) > ENCLOSED_CERTIFICATES_MAX)
        return "it holds more than 8 certificates";
    X509 *signer = signed_data_signer(cms);
    if (!signer)
        return "it lacks its signer's certificate";

    name_to_text(X509_get_subject_name(signer), verdict->signer, sizeof verdict->signer);
    verdict->signature_valid = signed_data_is_intact(cms);
    verdict->undecided |=
        openssl_lacked_memory() || (!verdict->signature_valid && signed_data_is_unsupported(cms));
    if (!verdict->signature_valid)
        report(verdict, "wrong signature: the SOD is not what its signer signed");
    check_groups(&object, groups, verdict);
    verdict->trusted =
        verdict->signature_valid && check_chain(signer, enclosed, trust_store, verdict);
    return NULL;
}

void passive_authenticate(struct span sod, const struct span groups[DATA_GROUPS + 1],
                          const char *trust_store, struct verdict *verdict)
{
    *verdict = (struct verdict){0};
    openssl_watch();
    const char *malformed = authenticate(sod, groups, trust_store, verdict);
    if (malformed)
        report(verdict, "malformed SOD: %s, so nothing can be verified", malformed);
    // A failure that cost no check changes nothing.
    verdict->undecided = (openssl_lacked_memory() || verdict->undecided) && verdict->problem[0];
}

GBytes *card_security_authenticate(struct span file, struct span dg1, const char *trust_store,
                                   struct verdict *verdict)
{
    static const char *const types[] = {"0.4.0.127.0.7.3.2.1", NULL};
    *verdict = (struct verdict){0};
    openssl_watch();
    struct span content = {0};
    g_autoptr(CMS_ContentInfo) cms =
        file.size <= SOD_MAX ? signed_data_parse(file, types, &content) : NULL;
    g_autoptr(certificate_list) enclosed = cms ? CMS_get1_certs(cms) : NULL;
    X509 *signer = cms ? signed_data_signer(cms) : NULL;
    verdict->signature_valid = signer && signed_data_is_intact(cms);
    verdict->undecided = openssl_lacked_memory();
    if (verdict->signature_valid)
        verdict->trusted = check_chain(signer, enclosed, trust_store, verdict);
    else
        report(verdict, "wrong signature: EF.CardSecurity is not what its signer signed");
    verdict->undecided = verdict->undecided && verdict->problem[0];
    return verdict->signature_valid ? g_bytes_new(content.data, content.size) : NULL;
}
