#include "sim/passport/portrait.h"

#include "sim/passport/der.h"

#include <stdlib.h>

// Each block has one shade, so it needs a DC coefficient and nothing else.
#define BLOCK 8
#define MID_GREY 128
#define CATEGORY_BITS 4
#define SEGMENT_HEADER 4

enum marker {
    MARKER_FRAME = 0xc0,
    MARKER_HUFFMAN = 0xc4,
    MARKER_START = 0xd8,
    MARKER_END = 0xd9,
    MARKER_SCAN = 0xda,
    MARKER_QUANTIZATION = 0xdb,
    MARKER_JFIF = 0xe0,
    MARKER_COMMENT = 0xfe,
};

struct bit_writer {
    GByteArray *file;
    uint8_t pending;
    unsigned count;
};

static void put_bits(struct bit_writer *bits, unsigned value, unsigned count)
{
    while (count-- > 0) {
        bits->pending = (uint8_t)((unsigned)bits->pending << 1 | (value >> count & 1));
        if (++bits->count % 8 != 0)
            continue;
        array_put(bits->file, OCTETS(bits->pending));
        if (bits->pending == 0xff)
            array_put(bits->file, OCTETS(0)); // or it would start a marker
    }
}

static bool in_ellipse(int x, int y, int width, int height)
{
    return x * x * height * height + y * y * width * width <= width * width * height * height;
}

// In pixels; `x` counts from the middle.
static int shade(int x, int y)
{
    if (in_ellipse(x, y - 125, 62, 82))
        return 120 - x / 3;
    if (in_ellipse(x, y - PORTRAIT_HEIGHT, 112, 118))
        return 70 - x / 5;
    return 235 - y / 8 - x / 8;
}

static void put_scan(GByteArray *file)
{
    struct bit_writer bits = {.file = file};
    int previous = MID_GREY;
    for (int y = BLOCK / 2; y < PORTRAIT_HEIGHT; y += BLOCK) {
        for (int x = BLOCK / 2; x < PORTRAIT_WIDTH; x += BLOCK) {
            int step = shade(x - PORTRAIT_WIDTH / 2, y) - previous;
            unsigned category = step == 0 ? 0 : g_bit_storage((gulong)abs(step));
            put_bits(&bits, category, CATEGORY_BITS);
            put_bits(&bits, (unsigned)(step < 0 ? step - 1 : step), category);
            put_bits(&bits, 0, 1); // end of block
            previous += step;
        }
    }
    while (bits.count % 8 != 0)
        put_bits(&bits, 1, 1);
}

static void put_segment(GByteArray *file, uint8_t marker, struct span content)
{
    array_put(file, OCTETS(0xff, marker));
    array_put_uint(file, 2, 2 + content.size);
    array_put(file, content);
}

// It does not repeat, so that a piece read from a wrong offset shows.
static void put_comment(GByteArray *file, size_t size)
{
    g_autoptr(GString) text = g_string_new("");
    while (text->len < size)
        g_string_append_printf(text, "%zu ", text->len);
    put_segment(file, MARKER_COMMENT, SPAN(text->str, size));
}

GByteArray *portrait_new(size_t padding)
{
    // Each is a number, the count of codes of each length from 1 to 16, and their symbols.
    static const uint8_t dc_table[] = {0x00, [CATEGORY_BITS] = 9, [17] = 0, 1, 2, 3, 4, 5, 6, 7, 8};
    static const uint8_t ac_table[] = {0x10, 1, [17] = 0};
    // With this divisor a DC coefficient is the shade itself.
    uint8_t quantization[1 + BLOCK * BLOCK] = {0};
    for (size_t i = 1; i < sizeof(quantization); i++)
        quantization[i] = BLOCK;

    GByteArray *file = g_byte_array_new();
    array_put(file, OCTETS(0xff, MARKER_START));
    put_segment(file, MARKER_JFIF, OCTETS('J', 'F', 'I', 'F', 0, 1, 1, 0, 0, 1, 0, 1, 0, 0));
    if (padding > 0)
        put_comment(file, padding - SEGMENT_HEADER);
    put_segment(file, MARKER_QUANTIZATION, SPAN_OF(quantization));
    put_segment(file, MARKER_FRAME,
                OCTETS(8, PORTRAIT_HEIGHT >> 8, PORTRAIT_HEIGHT & 0xff, PORTRAIT_WIDTH >> 8,
                       PORTRAIT_WIDTH & 0xff, 1, 1, 0x11, 0));
    put_segment(file, MARKER_HUFFMAN, SPAN_OF(dc_table));
    put_segment(file, MARKER_HUFFMAN, SPAN_OF(ac_table));
    put_segment(file, MARKER_SCAN, OCTETS(1, 1, 0x00, 0, 63, 0));
    put_scan(file);
    array_put(file, OCTETS(0xff, MARKER_END));
    return file;
}
