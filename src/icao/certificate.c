#include "icao/certificate.h"

#include "base/text.h"
#include "icao/tlv.h"

#include <openssl/x509v3.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(ASN1_BIT_STRING, ASN1_BIT_STRING_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BASIC_CONSTRAINTS, BASIC_CONSTRAINTS_free)

// RFC 5280 4.2.1.3
enum {
    USAGE_DIGITAL_SIGNATURE = 0,
    USAGE_CERTIFICATE_SIGNING = 5,
};

#define ICAO_ARC "2.23.136."
#define NAME_CHANGE ICAO_ARC "1.1.6.1"

enum {
    OID_TEXT_SIZE = 80
};

static const char *dotted(const ASN1_OBJECT *oid, char text[OID_TEXT_SIZE])
{
    return OBJ_obj2txt(text, OID_TEXT_SIZE, oid, 1) > 0 ? text : "";
}

static char *part_key(const X509_NAME_ENTRY *part)
{
    const ASN1_STRING *value = X509_NAME_ENTRY_get_data(part);
    uint8_t *utf8 = NULL;
    int size = ASN1_STRING_to_UTF8(&utf8, value);
    struct span text = size >= 0
                           ? SPAN(utf8, (size_t)size)
                           : SPAN(ASN1_STRING_get0_data(value), (size_t)ASN1_STRING_length(value));
    char type[OID_TEXT_SIZE];
    GString *key = g_string_new(dotted(X509_NAME_ENTRY_get_object(part), type));
    g_string_append_c(key, '=');
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] > ' ')
            g_string_append_c(key, g_ascii_tolower((char)text.data[i]));
    OPENSSL_free(utf8);
    return g_string_free(key, false);
}

static int compare_texts(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

char *name_key(const X509_NAME *name)
{
    size_t count = (size_t)X509_NAME_entry_count(name);
    g_auto(GStrv) parts = g_new0(char *, count + 1);
    for (size_t i = 0; i < count; i++)
        parts[i] = part_key(X509_NAME_get_entry(name, (int)i));
    qsort(parts, count, sizeof *parts, compare_texts);
    return g_strjoinv("\n", parts);
}

bool names_match(const X509_NAME *one, const X509_NAME *other)
{
    g_autofree char *first = name_key(one), *second = name_key(other);
    return strcmp(first, second) == 0;
}

void name_to_text(const X509_NAME *name, char *text, size_t capacity)
{
    g_autoptr(BIO) output = BIO_new(BIO_s_mem());
    const unsigned long in_utf8 = XN_FLAG_RFC2253 & ~(unsigned long)ASN1_STRFLGS_ESC_MSB;
    int size = output && X509_NAME_print_ex(output, name, 0, in_utf8) > 0
                   ? BIO_read(output, text, (int)capacity - 1)
                   : 0;
    text[MAX(size, 0)] = '\0';
    text_make_printable(text);
}

// OpenSSL writes the signed part out again as it came, DER or not. Frees `der`.
static bool is_signed_by(uint8_t *der, int size, const X509_ALGOR *algorithm,
                         const ASN1_BIT_STRING *value, const X509 *issuer,
                         struct signature_notes *notes)
{
    const struct signature signature = {
        algorithm, NID_undef,
        SPAN(ASN1_STRING_get0_data(value), (size_t)ASN1_STRING_length(value))};
    struct span whole, fields;
    bool holds = size > 0 && tlv_find(SPAN(der, (size_t)size), DER_SEQUENCE, &whole) &&
                 tlv_expect(&(struct cursor){whole}, DER_SEQUENCE, &fields) &&
                 signature_holds(&signature,
                                 SPAN(whole.data, (size_t)(fields.data - whole.data) + fields.size),
                                 issuer, notes);
    OPENSSL_free(der);
    return holds;
}

bool certificate_is_signed_by(const X509 *certificate, const X509 *issuer,
                              struct signature_notes *notes)
{
    const ASN1_BIT_STRING *value;
    const X509_ALGOR *algorithm;
    X509_get0_signature(&value, &algorithm, certificate);
    uint8_t *der = NULL;
    int size = i2d_X509(certificate, &der);
    return is_signed_by(der, size, algorithm, value, issuer, notes);
}

bool revocation_list_is_signed_by(const X509_CRL *list, const X509 *issuer,
                                  struct signature_notes *notes)
{
    const ASN1_BIT_STRING *value;
    const X509_ALGOR *algorithm;
    X509_CRL_get0_signature(list, &value, &algorithm);
    uint8_t *der = NULL;
    int size = i2d_X509_CRL(list, &der);
    return is_signed_by(der, size, algorithm, value, issuer, notes);
}

static bool has_extension(const X509 *certificate, int id)
{
    return X509_get_ext_by_NID(certificate, id, -1) >= 0;
}

// The first of its kind, decoded. NULL if it is missing or malformed.
static void *extension(const X509 *certificate, int id)
{
    return X509_get_ext_d2i(certificate, id, NULL, &(int){-1});
}

static bool usage_allows(const X509 *certificate, int bit)
{
    g_autoptr(ASN1_BIT_STRING) usage = extension(certificate, NID_key_usage);
    return usage ? ASN1_BIT_STRING_get_bit(usage, bit) : !has_extension(certificate, NID_key_usage);
}

bool certificate_may_issue(const X509 *certificate)
{
    if (!usage_allows(certificate, USAGE_CERTIFICATE_SIGNING))
        return false;
    if (has_extension(certificate, NID_basic_constraints)) {
        g_autoptr(BASIC_CONSTRAINTS) constraints = extension(certificate, NID_basic_constraints);
        return constraints && constraints->ca;
    }
    return has_extension(certificate, NID_key_usage) ||
           (X509_get_version(certificate) == X509_VERSION_1 &&
            names_match(X509_get_subject_name(certificate), X509_get_issuer_name(certificate)));
}

bool certificate_may_sign(const X509 *certificate)
{
    return usage_allows(certificate, USAGE_DIGITAL_SIGNATURE);
}

long certificate_path_limit(const X509 *certificate)
{
    g_autoptr(BASIC_CONSTRAINTS) constraints = extension(certificate, NID_basic_constraints);
    return constraints && constraints->pathlen ? MAX(ASN1_INTEGER_get(constraints->pathlen), 0)
                                               : -1;
}

bool certificate_is_link(const X509 *certificate)
{
    char type[OID_TEXT_SIZE];
    for (int i = 0; i < X509_get_ext_count(certificate); i++)
        if (strcmp(dotted(X509_EXTENSION_get_object(X509_get_ext(certificate, i)), type),
                   NAME_CHANGE) == 0)
            return true;
    return names_match(X509_get_subject_name(certificate), X509_get_issuer_name(certificate));
}

static bool is_known_extension(const ASN1_OBJECT *oid)
{
    switch (OBJ_obj2nid(oid)) {
    case NID_authority_key_identifier:
    case NID_basic_constraints:
    case NID_certificate_policies:
    case NID_crl_distribution_points:
    case NID_ext_key_usage:
    case NID_info_access:
    case NID_issuer_alt_name:
    case NID_key_usage:
    case NID_netscape_cert_type:
    case NID_private_key_usage_period:
    case NID_subject_alt_name:
    case NID_subject_key_identifier:
        return true;
    default:
        return g_str_has_prefix(dotted(oid, (char[OID_TEXT_SIZE]){0}), ICAO_ARC);
    }
}

bool certificate_has_unknown_demand(const X509 *certificate)
{
    for (int i = 0; i < X509_get_ext_count(certificate); i++) {
        X509_EXTENSION *each = X509_get_ext(certificate, i);
        if (X509_EXTENSION_get_critical(each) &&
            !is_known_extension(X509_EXTENSION_get_object(each)))
            return true;
    }
    return false;
}

// OpenSSL's own look-up would compare the issuers' names by their spelling.
bool revocation_list_names(X509_CRL *list, const X509 *certificate)
{
    const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(list);
    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++)
        if (ASN1_INTEGER_cmp(X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(entries, i)),
                             X509_get0_serialNumber(certificate)) == 0)
            return true;
    return false;
}
