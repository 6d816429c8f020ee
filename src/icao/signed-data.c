#include "icao/signed-data.h"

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

X509 *signed_data_signer(CMS_ContentInfo *cms)
{
    X509 *signer = NULL;
    if (CMS_set1_signers_certs(cms, NULL, 0) >= 0)
        CMS_SignerInfo_get0_algs(first_signer(cms), NULL, &signer, NULL, NULL);
    return signer;
}
