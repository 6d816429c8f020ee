#pragma once

#include "base/span.h"

enum {
    SHA1_SIZE = 20,
    SHA256_SIZE = 32,
};

MUST_USE bool digest_sha1(const struct span *parts, size_t count, uint8_t digest[SHA1_SIZE]);
MUST_USE bool digest_sha256(const struct span *parts, size_t count, uint8_t digest[SHA256_SIZE]);
