#pragma once

#include "base/span.h"

#include <openssl/crypto.h>

// The time that this takes depends on the sizes alone.
MUST_USE static inline bool equal_in_constant_time(struct span a, struct span b)
{
    return a.size == b.size && CRYPTO_memcmp(a.data, b.data, a.size) == 0;
}
