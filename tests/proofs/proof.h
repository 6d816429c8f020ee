// What the harnesses share. CBMC gives an uninitialised variable, and new memory, every value.
#pragma once

#include "base/cursor.h"

#include <assert.h>
#include <stdlib.h>

#define ASSUME __CPROVER_assume

size_t nondet_size(void);

// A member of a structure that holds anything already. A copy into the structure must stay inside
// it.
extern struct span unread_buffer;

static inline size_t any_size(size_t max)
{
    size_t size = nondet_size();
    ASSUME(size <= max);
    return size;
}

// In a block of just that size, so that a step outside it shows.
static inline struct span any_octets(size_t max)
{
    size_t size = any_size(max);
    return SPAN(malloc(size), size);
}

static inline struct writer any_writer(size_t max)
{
    size_t capacity = any_size(max);
    return (struct writer){malloc(capacity), capacity, any_size(capacity)};
}

static inline bool lies_in(struct span part, struct span whole)
{
    if (!__CPROVER_same_object(part.data, whole.data) || part.data < whole.data)
        return false;
    size_t offset = (size_t)(part.data - whole.data);
    return offset <= whole.size && part.size <= whole.size - offset;
}

// Whether a read has left the cursor on the end of `input`, and has consumed nothing if it failed.
static inline bool is_sound(struct cursor cursor, struct span input, bool read)
{
    return lies_in(cursor.rest, input) &&
           cursor.rest.data + cursor.rest.size == input.data + input.size &&
           (read || cursor.rest.size == input.size);
}
