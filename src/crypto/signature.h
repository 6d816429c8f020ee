// The public side of RSA and ECDSA. EVP's own checks do not tell a wrong signature from a failure
// of OpenSSL, and know no ISO/IEC 9796-2. `refuted` is as in blame.h.
#pragma once

#include "crypto/group.h"

// signature ^ exponent, or the modulus minus that if it does not end in the bits 1100. It has no
// leading zeros.
MUST_USE struct secret *rsa_recover(const BIGNUM *modulus, const BIGNUM *exponent,
                                    struct span signature, bool *refuted);
// `key` is an element of the group, which is a curve.
MUST_USE bool ecdsa_verify(const struct group *group, const struct secret *key, struct span digest,
                           struct span r, struct span s, bool *refuted);
