// Certificates and revocation lists (ICAO 9303-12 7). OpenSSL decodes them, but does not judge
// them: it refuses a certificate whole over one malformed extension, and real ones have those.
#pragma once

#include "icao/signature.h"

#include <glib.h>

typedef STACK_OF(X509) certificate_list;

static inline void certificate_list_free(certificate_list *list)
{
    sk_X509_pop_free(list, X509_free);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(certificate_list, certificate_list_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BIO, BIO_free)

// Equal for names that differ only in the order of their parts, in string types, in letter case or
// in spaces. For g_free.
MUST_USE char *name_key(const X509_NAME *name);
MUST_USE bool names_match(const X509_NAME *one, const X509_NAME *other);
// Printable, and cut to fit.
void name_to_text(const X509_NAME *name, char *text, size_t capacity);

MUST_USE bool certificate_is_signed_by(const X509 *certificate, const X509 *issuer,
                                       struct signature_notes *notes);
MUST_USE bool certificate_may_issue(const X509 *certificate);
MUST_USE bool certificate_may_sign(const X509 *certificate);
// How many authorities may follow below it, or -1 for any number.
long certificate_path_limit(const X509 *certificate);
// Whether it hands a CSCA's role to that CSCA's next key, and so adds no level of authority.
MUST_USE bool certificate_is_link(const X509 *certificate);
// Whether it has a critical extension that neither X.509 nor ICAO defines, or one that we ignore.
MUST_USE bool certificate_has_unknown_demand(const X509 *certificate);

MUST_USE bool revocation_list_names(X509_CRL *list, const X509 *certificate);
MUST_USE bool revocation_list_is_signed_by(const X509_CRL *list, const X509 *issuer,
                                           struct signature_notes *notes);
