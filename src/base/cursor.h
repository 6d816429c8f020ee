// Bounds-checked reading and writing of octets. Integers are big-endian.
#pragma once

#include "base/span.h"

// A read past the end fails and consumes nothing.
struct cursor {
    struct span rest;
};

static inline struct cursor cursor_over(struct span octets)
{
    return (struct cursor){octets};
}

MUST_USE bool cursor_take(struct cursor *cursor, size_t size, struct span *taken);
MUST_USE bool cursor_copy(struct cursor *cursor, void *to, size_t size);
MUST_USE bool cursor_u8(struct cursor *cursor, uint8_t *value);
// Reads an integer of one to four octets.
MUST_USE bool cursor_uint(struct cursor *cursor, size_t size, uint32_t *value);
// Consumes `expected` if it comes next. Not constant-time, so not for secrets or tags.
MUST_USE bool cursor_expect(struct cursor *cursor, struct span expected);
MUST_USE bool cursor_at_end(const struct cursor *cursor);

// Callers size the buffer for what they write, so an overflow is a bug and aborts.
struct writer {
    uint8_t *data;
    size_t capacity;
    size_t size;
};

#define WRITER_ON(array) ((struct writer){.data = (array), .capacity = sizeof(array)})

// Claims the next `size` octets for the caller to fill.
MUST_USE uint8_t *writer_reserve(struct writer *writer, size_t size);
void writer_put(struct writer *writer, struct span octets);
void writer_u8(struct writer *writer, uint8_t value);
void writer_uint(struct writer *writer, size_t size, uint32_t value);
struct span writer_span(const struct writer *writer);
