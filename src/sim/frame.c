#include "sim/frame.h"

#define TO_CHIP 0xd4
#define TO_HOST 0xd5

#define LENGTH_ACK 0x00ff
#define LENGTH_NACK 0xff00
#define LENGTH_EXTENDED 0xffff

static uint8_t sum(struct span octets)
{
    uint8_t total = 0;
    for (size_t i = 0; i < octets.size; i++)
        total += octets.data[i];
    return total;
}

static uint8_t length_checksum(size_t length)
{
    return (uint8_t)(0U - length - (length >> 8));
}

static enum frame_kind parse_at_start_code(struct cursor *input, struct span *body)
{
    uint32_t start;
    if (!cursor_uint(input, 2, &start))
        return FRAME_INCOMPLETE;
    if (start != 0x00ff)
        return FRAME_NOISE;

    uint32_t length_field;
    if (!cursor_uint(input, 2, &length_field))
        return FRAME_INCOMPLETE;
    if (length_field == LENGTH_ACK)
        return FRAME_ACK;
    if (length_field == LENGTH_NACK)
        return FRAME_NACK;
    if (length_field == LENGTH_EXTENDED && !cursor_uint(input, 3, &length_field))
        return FRAME_INCOMPLETE;
    size_t length = length_field >> 8;
    if (length == 0 || length > FRAME_BODY_MAX + 1 ||
        (uint8_t)length_field != length_checksum(length))
        return FRAME_NOISE;

    struct span checked;
    if (!cursor_take(input, length + 1, &checked))
        return FRAME_INCOMPLETE;
    if (sum(checked) != 0)
        return FRAME_NOISE;
    *body = SPAN(checked.data + 1, length - 1);
    return checked.data[0] == TO_CHIP ? FRAME_COMMAND : FRAME_MISDIRECTED;
}

enum frame_kind frame_parse(struct cursor *input, struct span *body)
{
    struct cursor ahead = *input;
    enum frame_kind kind = parse_at_start_code(&ahead, body);
    // Skipping a single octet finds a good frame even inside a damaged one.
    if (kind == FRAME_NOISE)
        input->rest = SPAN(input->rest.data + 1, input->rest.size - 1);
    else if (kind != FRAME_INCOMPLETE)
        *input = ahead;
    return kind;
}

static bool is_extended(size_t body_size)
{
    return body_size + 1 > UINT8_MAX;
}

void frame_write_answer(struct writer *frame, struct span body)
{
    uint32_t length = (uint32_t)body.size + 1;
    writer_put(frame, OCTETS(0x00, 0x00, 0xff));
    if (is_extended(body.size))
        writer_uint(frame, 2, LENGTH_EXTENDED);
    writer_uint(frame, is_extended(body.size) ? 2 : 1, length);
    writer_u8(frame, length_checksum(length));
    writer_u8(frame, TO_HOST);
    writer_put(frame, body);
    writer_u8(frame, (uint8_t)(0U - TO_HOST - sum(body)));
    writer_u8(frame, 0x00);
}

size_t frame_size(size_t body_size)
{
    return body_size + (is_extended(body_size) ? 11 : 8);
}
