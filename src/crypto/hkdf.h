// HKDF with SHA-256 (RFC 5869).
#pragma once

#include "base/span.h"

enum {
    HKDF_OUTPUT_MAX = 255 * 32,
    HKDF_INFO_MAX = 1024, // what every OpenSSL 3 takes
};

// An empty salt is the RFC's "not provided".
MUST_USE bool hkdf(struct span input, struct span salt, struct span info, uint8_t *output,
                   size_t size);
