// Certificates and signed data, as a state would make them. All last until the test ends.
#pragma once

#include "base/span.h"

struct identity {
    struct span key, certificate; // DER
};

struct request {
    const char *name;
    const struct identity *issuer; // NULL for self-signed
    const struct identity *key_of; // NULL for a new key
    bool authority;
    bool rsa;         // else a curve with explicit parameters
    bool cannot_sign; // its key usage lacks digitalSignature
    long years_ahead; // it is valid from a day before that time, for two days
};

struct identity issue(struct request request);
// CMS SignedData that encloses the signer's certificate, and `extra`'s. An RSA key signs with PSS.
struct span sign(const struct identity *signer, const char *type, struct span content,
                 const struct identity *extra);
struct span as_pem(struct span certificate);
