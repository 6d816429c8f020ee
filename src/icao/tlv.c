#include "icao/tlv.h"

enum {
    TAG_GOES_ON = 0x1f,
    LONG_FORM = 0x80,
};

static bool read_tag(struct cursor *cursor, uint32_t *tag)
{
    uint8_t octet;
    if (!cursor_u8(cursor, &octet))
        return false;
    *tag = octet;
    for (bool more = (octet & TAG_GOES_ON) == TAG_GOES_ON; more; more = octet & LONG_FORM) {
        if (*tag > 0xffff || !cursor_u8(cursor, &octet))
            return false;
        *tag = *tag << 8 | octet;
    }
    return true;
}

bool tlv_read_header(struct cursor *cursor, uint32_t *tag, uint32_t *length)
{
    struct cursor ahead = *cursor;
    uint8_t first;
    if (!read_tag(&ahead, tag) || !cursor_u8(&ahead, &first) || first == LONG_FORM)
        return false;
    *length = first;
    if (first > LONG_FORM && !cursor_uint(&ahead, first - LONG_FORM, length))
        return false;
    *cursor = ahead;
    return true;
}

bool tlv_read(struct cursor *cursor, struct tlv *tlv)
{
    struct cursor ahead = *cursor;
    uint32_t length;
    if (!tlv_read_header(&ahead, &tlv->tag, &length) || !cursor_take(&ahead, length, &tlv->value))
        return false;
    *cursor = ahead;
    return true;
}

bool tlv_expect(struct cursor *cursor, uint32_t tag, struct span *value)
{
    struct cursor ahead = *cursor;
    struct tlv tlv;
    if (!tlv_read(&ahead, &tlv) || tlv.tag != tag)
        return false;
    *value = tlv.value;
    *cursor = ahead;
    return true;
}

bool tlv_find(struct span objects, uint32_t tag, struct span *value)
{
    struct cursor cursor = cursor_over(objects);
    struct tlv skipped;
    while (!tlv_expect(&cursor, tag, value))
        if (!tlv_read(&cursor, &skipped))
            return false;
    return true;
}

static size_t octets_of(size_t number)
{
    size_t count = 1;
    while (number >>= 8)
        count++;
    return count;
}

size_t tlv_size(uint32_t tag, size_t length)
{
    return octets_of(tag) + 1 + (length < LONG_FORM ? 0 : octets_of(length)) + length;
}

void tlv_write_header(struct writer *writer, uint32_t tag, size_t length)
{
    writer_uint(writer, octets_of(tag), tag);
    if (length >= LONG_FORM)
        writer_u8(writer, (uint8_t)(LONG_FORM | octets_of(length)));
    writer_uint(writer, octets_of(length), (uint32_t)length);
}

void tlv_write(struct writer *writer, uint32_t tag, struct span value)
{
    tlv_write_header(writer, tag, value.size);
    writer_put(writer, value);
}
