// A check that does not pass has either refuted its input, or could not be made because our own
// OpenSSL failed. Only the first may be held against a peer or a chip.
#pragma once

#include "crypto/openssl.h"

// For a function with the parameter `refuted`, which it sets only if its input is shown to be
// wrong.
MUST_USE static inline bool holds(bool condition, bool *refuted)
{
    *refuted |= !condition;
    return condition;
}

// True only if this compressed or uncompressed point, of the right size, is shown not to be on the
// curve. OpenSSL's own refusal shows nothing: it gives the same when it runs out of memory.
MUST_USE bool curve_lacks_point(const EC_GROUP *curve, struct span point);

// Forgets this thread's earlier failures. The two below tell of those since.
void openssl_watch(void);
// For calls that parse and verify in one, such as CMS's.
MUST_USE bool openssl_lacked_memory(void);
// Its own words for the first error, or NULL. The caller frees them.
MUST_USE char *openssl_complaint(void);
