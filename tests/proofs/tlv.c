#include "icao/tlv.h"

#include "proof.h"

enum {
    INPUT_MAX = 1 << 20,
    SEARCHED_MAX = 8, // the search is a loop
};

void prove_tlv_read(void)
{
    struct span input = any_octets(INPUT_MAX);
    struct cursor cursor = cursor_over(input);
    struct tlv tlv;
    uint32_t tag, length;
    bool read;
    switch (nondet_size()) {
    case 0:
        read = tlv_read_header(&cursor, &tag, &length);
        assert(input.size - cursor.rest.size <= TLV_HEADER_MAX);
        break;
    case 1:
        read = tlv_read(&cursor, &tlv);
        assert(!read || lies_in(tlv.value, input));
        break;
    default:
        read = tlv_expect(&cursor, tag, &tlv.value);
        assert(!read || lies_in(tlv.value, input));
    }
    assert(is_sound(cursor, input, read));
    assert(!read || cursor.rest.size < input.size); // so a loop over objects ends
}

void prove_tlv_find(void)
{
    struct span input = any_octets(SEARCHED_MAX), value;
    uint32_t tag;
    if (tlv_find(input, tag, &value))
        assert(lies_in(value, input));
}

void prove_tlv_write(void)
{
    struct span value = any_octets(INPUT_MAX);
    uint32_t tag;
    size_t size = tlv_size(tag, value.size);
    struct writer writer = {malloc(size), size, 0};
    tlv_write(&writer, tag, value);
    assert(writer.size == size);
}
