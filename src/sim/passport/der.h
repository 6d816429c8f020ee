// Builds nested BER-TLV objects whose lengths are not known beforehand.
#pragma once

#include "icao/tlv.h"

#include <glib.h>

static inline struct span array_span(const GByteArray *array)
{
    return array->len > 0 ? SPAN(array->data, array->len) : SPAN_EMPTY;
}

void array_put(GByteArray *array, struct span octets);
void array_put_uint(GByteArray *array, size_t size, size_t value);
void der_put(GByteArray *array, uint32_t tag, struct span value);
// Turns everything from `start` on into the value of one object.
void der_wrap(GByteArray *array, size_t start, uint32_t tag);
