// A view of octets that somebody else owns.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MUST_USE __attribute__((warn_unused_result))

struct span {
    const uint8_t *data;
    size_t size;
};

#define SPAN(pointer, length) ((struct span){(const uint8_t *)(pointer), (length)})
#define SPAN_OF(array) SPAN(array, sizeof(array))
#define SPAN_EMPTY SPAN("", 0)
#define OCTETS(...) SPAN_OF(((const uint8_t[]){__VA_ARGS__}))

// Two arguments, an array of spans and its length, for functions that work on their concatenation.
#define JOINED(...)                                                                                \
    (const struct span[]){__VA_ARGS__},                                                            \
        sizeof((const struct span[]){__VA_ARGS__}) / sizeof(struct span)
