// Randomness is passed in, so that known-answer tests need no back door.
#pragma once

#include "base/span.h"

struct ecdh_curve;

struct random_source {
    bool (*fill)(void *context, uint8_t *octets, size_t size);
    void *context;
    // May be NULL. Hands out a key pair that was made ahead of time, if it has one.
    bool (*take_key_pair)(const struct ecdh_curve *curve, uint8_t *private_key,
                          uint8_t *public_key);
};

// OpenSSL's generator.
extern const struct random_source random_system;

MUST_USE static inline bool random_fill(const struct random_source *source, uint8_t *octets,
                                        size_t size)
{
    return source->fill(source->context, octets, size);
}
