#include "icao/signed-data.h"

#include "crypto/compare.h"
#include "icao/tlv.h"

static CMS_SignerInfo *first_signer(CMS_ContentInfo *cms)
{
    return sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(cms), 0);
}

static struct span octets_of(const ASN1_STRING *string)
{
    return SPAN(ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string));
}

static bool is_among(const ASN1_OBJECT *type, const char *const *types)
{
    char text[64];
    return type && OBJ_obj2txt(text, sizeof text, type, 1) > 0 &&
           (!types || g_strv_contains(types, text));
}

CMS_ContentInfo *signed_data_parse(struct span octets, const char *const *types,
                                   struct span *content)
{
    g_autoptr(CMS_ContentInfo) cms = d2i_CMS_ContentInfo(NULL, &octets.data, (long)octets.size);
    if (!cms || !first_signer(cms))
        return NULL;
    ASN1_OCTET_STRING **enclosed = CMS_get0_content(cms);
    if (!enclosed || !*enclosed || !is_among(CMS_get0_eContentType(cms), types))
        return NULL;
    *content = octets_of(*enclosed);
    return g_steal_pointer(&cms);
}

static void *only_attribute(const CMS_SignerInfo *info, int id, int type)
{
    const int only_one = -3;
    return CMS_signed_get0_data_by_OBJ(info, OBJ_nid2obj(id), only_one, type);
}

// RFC 5652 11.1 and 11.2. The type that was signed need not be spelled as the one outside.
static bool attributes_cover(const CMS_SignerInfo *info, int digest_id, struct span content,
                             const char *const *types, struct signature_notes *notes)
{
    if (CMS_signed_get_attr_by_NID(info, NID_pkcs9_contentType, -1) >= 0 &&
        !is_among(only_attribute(info, NID_pkcs9_contentType, V_ASN1_OBJECT), types))
        return false;
    const ASN1_STRING *stated = only_attribute(info, NID_pkcs9_messageDigest, V_ASN1_OCTET_STRING);
    uint8_t hash[EVP_MAX_MD_SIZE];
    size_t size = stated && digest_id ? digest_by_id(digest_id, content, hash, notes) : 0;
    return size && equal_in_constant_time(SPAN(hash, size), octets_of(stated));
}

static int compare_octets(const void *one, const void *other)
{
    return g_bytes_compare(*(GBytes *const *)one, *(GBytes *const *)other);
}

// RFC 5652 5.4 signs them in DER's order. Some signers sign them as they stand.
static GBytes *encode_attributes(const CMS_SignerInfo *info, bool sorted)
{
    g_autoptr(GPtrArray) each = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    size_t total = 0;
    for (int i = 0; i < CMS_signed_get_attr_count(info); i++) {
        uint8_t *der = NULL;
        int size = i2d_X509_ATTRIBUTE(CMS_signed_get_attr(info, i), &der);
        if (size <= 0)
            return NULL;
        g_ptr_array_add(each, g_bytes_new(der, (size_t)size));
        OPENSSL_free(der);
        total += (size_t)size;
    }
    if (sorted)
        g_ptr_array_sort(each, compare_octets);
    size_t size = tlv_size(DER_SET, total);
    struct writer set = {.data = g_malloc(size), .capacity = size};
    tlv_write_header(&set, DER_SET, total);
    for (unsigned i = 0; i < each->len; i++)
        writer_put(&set,
                   SPAN(g_bytes_get_data(each->pdata[i], NULL), g_bytes_get_size(each->pdata[i])));
    return g_bytes_new_take(set.data, size);
}

static bool signed_by(const CMS_SignerInfo *info, const struct signature *signature,
                      struct span content, const X509 *signer, struct signature_notes *notes)
{
    if (CMS_signed_get_attr_count(info) <= 0)
        return signature_holds(signature, content, signer, notes);
    for (int sorted = 0; sorted <= 1; sorted++) {
        g_autoptr(GBytes) set = encode_attributes(info, sorted);
        if (set &&
            signature_holds(signature, SPAN(g_bytes_get_data(set, NULL), g_bytes_get_size(set)),
                            signer, notes))
            return true;
    }
    return false;
}

bool signed_data_verify(CMS_ContentInfo *cms, const char *const *types,
                        struct signature_notes *notes)
{
    CMS_SignerInfo *info = first_signer(cms);
    X509_ALGOR *digest, *algorithm;
    CMS_SignerInfo_get0_algs(info, NULL, NULL, &digest, &algorithm);
    const struct signature signature = {algorithm, digest_id_of(digest),
                                        octets_of(CMS_SignerInfo_get0_signature(info))};
    struct span content = octets_of(*CMS_get0_content(cms));
    if (CMS_signed_get_attr_count(info) > 0 &&
        !attributes_cover(info, signature.digest_id, content, types, notes))
        return false;
    if (digest_if_broken(signature.digest_id))
        notes->broken_digest = digest_if_broken(signature.digest_id);

    const X509 *named = signed_data_signer(cms);
    if (named && signed_by(info, &signature, content, named, notes))
        return true;
    // The signer's name is not signed, and states misspell it, so it is only a hint.
    g_autoptr(certificate_list) enclosed = CMS_get1_certs(cms);
    for (int i = 0; i < MIN(sk_X509_num(enclosed), ENCLOSED_CERTIFICATES_MAX); i++) {
        X509 *other = sk_X509_value(enclosed, i);
        struct signature_notes own = {notes->broken_digest, ""};
        if (other != named && signed_by(info, &signature, content, other, &own)) {
            CMS_SignerInfo_set1_signer_cert(info, other);
            *notes = own;
            return true;
        }
    }
    return false;
}

bool signed_data_is_intact(CMS_ContentInfo *cms)
{
    return signed_data_verify(cms, NULL, &(struct signature_notes){0});
}

static bool is_named(CMS_SignerInfo *info, X509 *certificate)
{
    X509_NAME *issuer = NULL;
    ASN1_INTEGER *serial = NULL;
    if (!CMS_SignerInfo_get0_signer_id(info, NULL, &issuer, &serial) || !issuer)
        return CMS_SignerInfo_cert_cmp(info, certificate) == 0;
    return ASN1_INTEGER_cmp(serial, X509_get0_serialNumber(certificate)) == 0 &&
           names_match(issuer, X509_get_issuer_name(certificate));
}

X509 *signed_data_signer(CMS_ContentInfo *cms)
{
    CMS_SignerInfo *info = first_signer(cms);
    X509 *signer = NULL;
    CMS_SignerInfo_get0_algs(info, NULL, &signer, NULL, NULL);
    if (signer)
        return signer;
    g_autoptr(certificate_list) enclosed = CMS_get1_certs(cms);
    for (int i = 0; i < sk_X509_num(enclosed) && !signer; i++)
        if (is_named(info, sk_X509_value(enclosed, i)))
            signer = sk_X509_value(enclosed, i);
    return signer ? signer : sk_X509_value(enclosed, 0);
}
