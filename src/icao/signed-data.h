// CMS SignedData (RFC 5652), the envelope of security objects and of master lists. For the
// signature and the trust of EF.CardSecurity in one, see card_security_authenticate in verify.h.
#pragma once

#include "icao/certificate.h"

#include <openssl/cms.h>

// Some states give their content this type, which says nothing, in place of the proper one.
#define CONTENT_TYPE_DATA "1.2.840.113549.1.7.1"

enum {
    ENCLOSED_CERTIFICATES_MAX = 8
};

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CMS_ContentInfo, CMS_ContentInfo_free)

// NULL unless it has a signer, and content of one of the dotted `types`, which end in NULL.
// Without `types`, any will do. `content` lasts as long as the result.
MUST_USE CMS_ContentInfo *signed_data_parse(struct span octets, const char *const *types,
                                            struct span *content);
// Whether the key of an enclosed certificate signed the content, and not as another type than one
// of `types`. Says nothing of who the signer is.
MUST_USE bool signed_data_verify(CMS_ContentInfo *cms, const char *const *types,
                                 struct signature_notes *notes);
// The same for content of any type.
MUST_USE bool signed_data_is_intact(CMS_ContentInfo *cms);
// The first signer's certificate, borrowed: the one that verified, or else the one that is named,
// or else the first. NULL if none is enclosed.
X509 *signed_data_signer(CMS_ContentInfo *cms);
