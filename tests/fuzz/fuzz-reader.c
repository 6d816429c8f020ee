// Both sides of a reader worker: its messages, a peer's ATR_REQ, and the serial frames that the
// simulator takes.
#include "fuzz/fuzz.h"
#include "sim/frame.h"
#include "worker/dep.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

static void read_search(struct span body)
{
    struct search search;
    if (!search_read(body, &search))
        return;
    // Flags are read as true or false, so it is the second writing that must be the same.
    uint8_t octets[2][SEARCH_BODY_MAX];
    struct writer once = WRITER_ON(octets[0]), twice = WRITER_ON(octets[1]);
    g_assert_true(search.general_bytes.size <= DEP_GENERAL_BYTES_MAX);
    search_write(&search, &once);
    g_assert_true(once.size == body.size && search_read(writer_span(&once), &search));
    search_write(&search, &twice);
    g_assert_true(same(writer_span(&once), writer_span(&twice)));
}

// Zeros are added, so that a short input reaches the limit of size.
static void receive_packet(struct cursor *input)
{
    static struct message message;
    size_t zeros = draw_number(input, 2);
    struct span start = draw_rest(input);
    AUTO_SECRET *packet = secret_new(start.size + zeros);
    memcpy(packet->data, start.data, start.size);

    int ends[2];
    g_assert_true(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0);
    g_assert_true(send(ends[0], packet->data, packet->size, 0) == (ssize_t)packet->size);
    int result = message_receive(ends[1], &message);
    close(ends[0]);
    close(ends[1]);

    if (packet->size == 0) {
        g_assert_true(result == 0);
    } else if (packet->data[0] >= MESSAGE_TYPE_COUNT || packet->size > 1 + MESSAGE_BODY_MAX) {
        g_assert_true(result == -EBADMSG);
    } else {
        g_assert_true(result == 1 && message.type == packet->data[0]);
        g_assert_true(same(message.body, SPAN(packet->data + 1, packet->size - 1)));
        read_search(keep(message.body));
    }
}

static void check_body(struct span body, struct span frame)
{
    g_assert_true(body.size <= FRAME_BODY_MAX && lies_within(body, frame));
    uint8_t sum = 0;
    for (const uint8_t *octet = body.data - 1; octet <= body.data + body.size; octet++)
        sum += *octet;
    g_assert_true(sum == 0);

    uint8_t octets[FRAME_MAX];
    struct writer answer = WRITER_ON(octets);
    frame_write_answer(&answer, body);
    g_assert_true(answer.size == frame_size(body.size));
    struct span echoed;
    struct cursor past_preamble = cursor_over(SPAN(octets + 1, answer.size - 1));
    g_assert_true(frame_parse(&past_preamble, &echoed) == FRAME_MISDIRECTED && same(echoed, body));
}

static void parse_serial_line(struct cursor *line)
{
    for (;;) {
        struct span before = line->rest, body;
        enum frame_kind kind = frame_parse(line, &body);
        size_t used = before.size - line->rest.size;
        if (kind == FRAME_INCOMPLETE) {
            g_assert_true(used == 0 && before.size < FRAME_MAX);
            return;
        }
        g_assert_true(kind == FRAME_NOISE ? used == 1 : used >= 4);
        if (kind == FRAME_COMMAND || kind == FRAME_MISDIRECTED)
            check_body(body, SPAN(before.data, used));
    }
}

// Up to 48 general bytes follow the length, the command and 14 fixed octets.
static void read_atr_req(struct span atr_req)
{
    const size_t header = 17;
    struct span general_bytes = dep_general_bytes_of(atr_req);
    bool has_some = atr_req.size > header && atr_req.size <= header + 48 &&
                    same(SPAN(atr_req.data, 3), OCTETS((uint8_t)atr_req.size, 0xd4, 0x00));
    g_assert_true(same(general_bytes,
                       has_some ? SPAN(atr_req.data + header, atr_req.size - header) : SPAN_EMPTY));
}

void fuzz(struct cursor *input)
{
    uint8_t kind = draw_octet(input);
    if (kind == 2)
        read_atr_req(keep(draw_rest(input)));
    else if (kind & 1)
        parse_serial_line(input);
    else
        receive_packet(input);
}
