#include "glib.h"
#include "proof.h"

enum {
    INPUT_MAX = 1 << 20,
    EXPECTED_MAX = 16, // the comparison is a loop
};

void prove_cursor(void)
{
    struct span input = any_octets(INPUT_MAX), taken;
    struct cursor cursor = cursor_over(input);
    size_t size = nondet_size();
    uint8_t octet;
    uint32_t number;
    bool read;
    switch (nondet_size()) {
    case 0:
        read = cursor_take(&cursor, size, &taken);
        assert(read == (size <= input.size));
        assert(!read || (taken.size == size && lies_in(taken, input)));
        break;
    case 1:
        ASSUME(size <= INPUT_MAX + 1);
        read = cursor_copy(&cursor, malloc(size), size);
        break;
    case 2:
        read = cursor_u8(&cursor, &octet);
        break;
    case 3:
        read = cursor_uint(&cursor, size, &number);
        break;
    default:
        read = cursor_expect(&cursor, any_octets(EXPECTED_MAX));
    }
    assert(is_sound(cursor, input, read));
}

// What does not fit aborts before anything is written.
void prove_writer(void)
{
    struct writer writer = any_writer(INPUT_MAX);
    struct span buffer = SPAN(writer.data, writer.capacity);
    size_t size = nondet_size();
    uint32_t number;
    may_abort = true;
    switch (nondet_size()) {
    case 0:
        assert(lies_in(SPAN(writer_reserve(&writer, size), size), buffer));
        break;
    case 1:
        writer_put(&writer, any_octets(INPUT_MAX + 1));
        break;
    case 2:
        writer_u8(&writer, (uint8_t)number);
        break;
    default:
        writer_uint(&writer, any_size(sizeof number), number);
    }
    assert(lies_in(writer_span(&writer), buffer));
}
