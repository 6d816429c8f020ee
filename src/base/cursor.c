#include "base/cursor.h"

#include <glib.h>
#include <string.h>

bool cursor_take(struct cursor *cursor, size_t size, struct span *taken)
{
    if (size > cursor->rest.size)
        return false;
    *taken = SPAN(cursor->rest.data, size);
    if (size > 0)
        cursor->rest = SPAN(cursor->rest.data + size, cursor->rest.size - size);
    return true;
}

bool cursor_copy(struct cursor *cursor, void *to, size_t size)
{
    struct span taken;
    if (!cursor_take(cursor, size, &taken))
        return false;
    if (size > 0)
        memcpy(to, taken.data, size);
    return true;
}

bool cursor_u8(struct cursor *cursor, uint8_t *value)
{
    return cursor_copy(cursor, value, 1);
}

bool cursor_uint(struct cursor *cursor, size_t size, uint32_t *value)
{
    struct span taken;
    if (size > sizeof *value || !cursor_take(cursor, size, &taken))
        return false;
    *value = 0;
    for (size_t i = 0; i < size; i++)
        *value = *value << 8 | taken.data[i];
    return true;
}

bool cursor_expect(struct cursor *cursor, struct span expected)
{
    struct cursor ahead = *cursor;
    struct span found;
    if (!cursor_take(&ahead, expected.size, &found) ||
        (found.size > 0 && memcmp(found.data, expected.data, found.size) != 0))
        return false;
    *cursor = ahead;
    return true;
}

bool cursor_at_end(const struct cursor *cursor)
{
    return cursor->rest.size == 0;
}

uint8_t *writer_reserve(struct writer *writer, size_t size)
{
    if (size > writer->capacity - writer->size)
        g_error("writing %zu octets would overflow a buffer of %zu", size, writer->capacity);
    uint8_t *start = writer->data + writer->size;
    writer->size += size;
    return start;
}

void writer_put(struct writer *writer, struct span octets)
{
    if (octets.size > 0)
        memcpy(writer_reserve(writer, octets.size), octets.data, octets.size);
}

void writer_u8(struct writer *writer, uint8_t value)
{
    *writer_reserve(writer, 1) = value;
}

void writer_uint(struct writer *writer, size_t size, uint32_t value)
{
    uint8_t *to = writer_reserve(writer, size);
    for (size_t i = size; i > 0; i--, value >>= 8)
        to[i - 1] = (uint8_t)value;
}

struct span writer_span(const struct writer *writer)
{
    return SPAN(writer->data, writer->size);
}
