#pragma once

#include "base/span.h"

enum {
    SHA256_SIZE = 32
};

MUST_USE bool digest_sha256(const struct span *parts, size_t count, uint8_t digest[SHA256_SIZE]);
