// Elliptic-curve Diffie-Hellman with compressed public keys.
#pragma once

#include "crypto/random.h"

enum {
    ECDH_FIELD_MAX = 32,
    ECDH_PUBLIC_MAX = 1 + ECDH_FIELD_MAX,
};

struct ecdh_curve {
    const char *name;
    size_t field_size; // of a private key and of Z; a public key has one octet more
};

extern const struct ecdh_curve ecdh_p192, ecdh_p256;

// Some distributions build OpenSSL without the smaller curves.
MUST_USE bool ecdh_available(const struct ecdh_curve *curve);
// The private key is the first `field_size` random octets that lie between 0 and the order.
MUST_USE bool ecdh_generate(const struct ecdh_curve *curve, const struct random_source *random,
                            uint8_t *private_key, uint8_t *public_key);
MUST_USE bool ecdh_public_key_valid(const struct ecdh_curve *curve, struct span public_key);
// After a failure of the function above or below: true only if the key is shown to be invalid.
MUST_USE bool ecdh_public_key_refuted(const struct ecdh_curve *curve, struct span public_key);
// Validates the peer's key. Z keeps its leading zeros.
MUST_USE bool ecdh_derive(const struct ecdh_curve *curve, const uint8_t *private_key,
                          struct span peer_key, uint8_t *z);
