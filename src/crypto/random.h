// Randomness is passed in, so that known-answer tests need no back door.
#pragma once

#include "base/span.h"

struct random_source {
    bool (*fill)(void *context, uint8_t *octets, size_t size);
    void *context;
};

// OpenSSL's generator.
extern const struct random_source random_system;

MUST_USE static inline bool random_fill(const struct random_source *source, uint8_t *octets,
                                        size_t size)
{
    return source->fill(source->context, octets, size);
}
