// BER-TLV as ISO/IEC 7816-4 uses it: tags of up to three octets, and definite lengths of up to
// four. Nothing here recurses, so nesting goes only as deep as the caller does.
#pragma once

#include "base/cursor.h"

enum {
    TLV_HEADER_MAX = 8
};

enum universal_tag {
    DER_INTEGER = 0x02,
    DER_BIT_STRING = 0x03,
    DER_OCTET_STRING = 0x04,
    DER_OID = 0x06,
    DER_SEQUENCE = 0x30,
    DER_SET = 0x31,
};

struct tlv {
    uint32_t tag;
    struct span value;
};

// A read that fails consumes nothing.
MUST_USE bool tlv_read_header(struct cursor *cursor, uint32_t *tag, uint32_t *length);
MUST_USE bool tlv_read(struct cursor *cursor, struct tlv *tlv);
// Reads the next object if it has this tag.
MUST_USE bool tlv_expect(struct cursor *cursor, uint32_t tag, struct span *value);
// The first object with this tag among `objects`.
MUST_USE bool tlv_find(struct span objects, uint32_t tag, struct span *value);

// The size of a whole object.
size_t tlv_size(uint32_t tag, size_t length);
void tlv_write_header(struct writer *writer, uint32_t tag, size_t length);
void tlv_write(struct writer *writer, uint32_t tag, struct span value);
