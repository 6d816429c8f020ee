// CMS SignedData (RFC 5652), the envelope of security objects and of master lists. For the
// signature and the trust of EF.CardSecurity in one, see card_security_authenticate in verify.h.
#pragma once

#include "base/span.h"

#include <glib.h>
#include <openssl/cms.h>

typedef STACK_OF(X509) certificate_list;

static inline void certificate_list_free(certificate_list *list)
{
    sk_X509_pop_free(list, X509_free);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(certificate_list, certificate_list_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BIO, BIO_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CMS_ContentInfo, CMS_ContentInfo_free)

// NULL unless it has a signer, and content of one of the dotted `types`, which end in NULL.
// Without `types`, any will do. `content` lasts as long as the result.
MUST_USE CMS_ContentInfo *signed_data_parse(struct span octets, const char *const *types,
                                            struct span *content);
// Whether the signature covers the content and its type. Says nothing of who the signer is.
MUST_USE bool signed_data_is_intact(CMS_ContentInfo *cms);
// Only those that 9303-12 4.1.6.4 allows, and SHA-1 of older documents. Else NULL.
const EVP_MD *allowed_digest(int id);
// For a signature that did not verify: whether key and digest are proper, but our OpenSSL does not
// take them. It gives the same errors for that as for damaged ones.
MUST_USE bool signature_is_unsupported(const X509 *signer, int digest_id);
MUST_USE bool signed_data_is_unsupported(CMS_ContentInfo *cms);
// The first signer's certificate, borrowed. NULL if it is not enclosed.
X509 *signed_data_signer(CMS_ContentInfo *cms);
