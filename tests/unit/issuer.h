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
    const char *country;
    unsigned rsa_bits;  // 0 for 1024
    const char *digest; // NULL for SHA-256
    // Put in first: a dotted type, and a value as OpenSSL's configuration writes it.
    const char *extension, *extension_value;
    bool issuer_respelled; // see respelled_issuer
};

struct identity issue(struct request request);
// CMS SignedData that encloses the signer's certificate, and `extra`'s. An RSA key signs with PSS.
struct span sign(const struct identity *signer, const char *type, struct span content,
                 const struct identity *extra);
struct span as_pem(struct span certificate);
struct span as_labelled_pem(const char *label, struct span der);

// How an issuer departs from the rules. The signer's key is RSA, except for `plain`.
struct oddities {
    const char *type, *signed_type; // dotted; without the second there are no signed attributes
    const char *digest;             // NULL for SHA-256
    bool without_null;              // in the DigestInfo
    bool plain;                     // ECDSA with r and s side by side
    bool unsorted;                  // the attributes stand, and are signed, out of DER's order
    struct span signer_id;          // NULL data for the serial number and the respelled issuer
};

struct span sign_oddly(const struct identity *signer, struct span content, struct oddities odd);
// The same certificate or list, with a DigestInfo that lacks its NULL.
struct span resigned_without_null(struct span object, const struct identity *issuer);
// It bears the name of `issuer`, and is signed with the key of `key_of_signer`.
struct span revocation_list(const struct identity *issuer, const struct identity *key_of_signer,
                            const struct identity *revoked);
