// Builds nested BER-TLV objects whose lengths are not known beforehand.
#pragma once

#include "base/span.h"

#include <glib.h>

enum {
    DER_INTEGER = 0x02,
    DER_OCTET_STRING = 0x04,
    DER_OID = 0x06,
    DER_SEQUENCE = 0x30,
    DER_SET = 0x31,
};

static inline struct span array_span(const GByteArray *array)
{
    return array->len > 0 ? SPAN(array->data, array->len) : SPAN_EMPTY;
}

void array_put(GByteArray *array, struct span octets);
void array_put_uint(GByteArray *array, size_t size, size_t value);
void der_put(GByteArray *array, uint32_t tag, struct span value);
// Turns everything from `start` on into the value of one object.
void der_wrap(GByteArray *array, size_t start, uint32_t tag);
