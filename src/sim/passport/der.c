#include "sim/passport/der.h"

#include <string.h>

void array_put(GByteArray *array, struct span octets)
{
    g_byte_array_append(array, octets.data, (guint)octets.size);
}

void array_put_uint(GByteArray *array, size_t size, size_t value)
{
    uint8_t octets[sizeof(uint32_t)];
    struct writer writer = WRITER_ON(octets);
    writer_uint(&writer, size, (uint32_t)value);
    array_put(array, writer_span(&writer));
}

void der_put(GByteArray *array, uint32_t tag, struct span value)
{
    size_t start = array->len;
    array_put(array, value);
    der_wrap(array, start, tag);
}

void der_wrap(GByteArray *array, size_t start, uint32_t tag)
{
    size_t length = array->len - start;
    uint8_t octets[TLV_HEADER_MAX];
    struct writer header = WRITER_ON(octets);
    tlv_write_header(&header, tag, length);
    array_put(array, writer_span(&header));
    memmove(array->data + start + header.size, array->data + start, length);
    memcpy(array->data + start, octets, header.size);
}
