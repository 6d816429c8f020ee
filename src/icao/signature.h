// One signature, judged by its key and its mathematics, however the issuer has spelled it.
#pragma once

#include "base/span.h"

#include <openssl/x509.h>

enum {
    ALGORITHM_NAME_SIZE = 64
};

struct signature {
    const X509_ALGOR *algorithm;
    int digest_id; // for an algorithm that names none, else NID_undef
    struct span value;
};

// What signatures showed besides being right or wrong. Checks only add to it.
struct signature_notes {
    const char *broken_digest;         // one that a right signature used, such as "MD5"
    char lacking[ALGORITHM_NAME_SIZE]; // what our OpenSSL lacks to check one, so it may be right
};

// The digest that an identifier names, be it that of a digest or of a signature; or NID_undef.
int digest_id_of(const X509_ALGOR *algorithm);
// Its name if collisions can be made for it, else NULL.
const char *digest_if_broken(int id);
// `hash` has EVP_MAX_MD_SIZE octets. Returns its size, or 0 if our OpenSSL lacks the digest.
MUST_USE size_t digest_by_id(int id, struct span message, uint8_t *hash,
                             struct signature_notes *notes);

MUST_USE bool signature_holds(const struct signature *signature, struct span message,
                              const X509 *signer, struct signature_notes *notes);
