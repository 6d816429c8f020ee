// Keys and plain text. A secret has one owner, and its one destructor wipes it.
#pragma once

#include "base/cursor.h"

#include <glib.h>
#include <string.h>

struct secret {
    size_t size; // may be lowered after filling
    size_t capacity;
    uint8_t data[];
};

// Zero-filled, with a further zero after the end so that text can be used as a C string.
MUST_USE struct secret *secret_new(size_t size);
MUST_USE struct secret *secret_copy(struct span octets);
void secret_free(struct secret *secret);

static inline struct span secret_span(const struct secret *secret)
{
    return SPAN(secret->data, secret->size);
}

// For filling it from the start.
static inline struct writer secret_writer(struct secret *secret)
{
    return (struct writer){.data = secret->data, .capacity = secret->capacity};
}

static inline void secret_clear(struct secret **secret)
{
    secret_free(*secret);
    *secret = NULL;
}

#define AUTO_SECRET __attribute__((cleanup(secret_clear))) struct secret

#define WIPE(object) explicit_bzero(&(object), sizeof(object))

struct wipe_guard {
    void *data;
    size_t size;
};

static inline void wipe_guard_run(const struct wipe_guard *guard)
{
    explicit_bzero(guard->data, guard->size);
}

// Wipes a local variable on every way out of its scope.
#define WIPE_ON_EXIT(variable)                                                                     \
    __attribute__((cleanup(wipe_guard_run), unused))                                               \
    const struct wipe_guard variable##_guard = {&(variable), sizeof(variable)}
