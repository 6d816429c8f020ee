#include "sim/host.h"

#include "base/cursor.h"
#include "sim/frame.h"

#include <check.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

int host_open(const struct sim *sim, unsigned reader)
{
    int host = open(sim_path(sim, reader), O_RDWR | O_NOCTTY | O_CLOEXEC);
    ck_assert_int_ge(host, 0);
    return host;
}

void host_write(int host, struct span octets)
{
    ck_assert_int_eq(write(host, octets.data, octets.size), (ssize_t)octets.size);
}

void host_read(int host, uint8_t *octets, size_t size)
{
    for (size_t done = 0; done < size;) {
        struct pollfd readable = {.fd = host, .events = POLLIN};
        ck_assert_int_eq(poll(&readable, 1, PROCESS_DEADLINE_MS), 1);
        ssize_t more = read(host, octets + done, size - done);
        ck_assert_int_gt(more, 0);
        done += (size_t)more;
    }
}

void host_expect(int host, struct span octets)
{
    uint8_t received[FRAME_MAX];
    host_read(host, received, octets.size);
    ck_assert_mem_eq(received, octets.data, octets.size);
}

// Not the simulator's own framing, so that a mistake there cannot cancel out.
static void with_frame(int host, uint8_t direction, struct span body,
                       void (*use)(int host, struct span octets))
{
    uint8_t length = (uint8_t)(body.size + 1);
    uint8_t sum = direction;
    for (size_t i = 0; i < body.size; i++)
        sum += body.data[i];
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    writer_put(&frame, OCTETS(0x00, 0x00, 0xff, length, (uint8_t)-length, direction));
    writer_put(&frame, body);
    writer_put(&frame, OCTETS((uint8_t)-sum, 0x00));
    use(host, writer_span(&frame));
}

void host_write_command(int host, struct span body)
{
    with_frame(host, 0xd4, body, host_write);
}

void host_start(int host, struct span body)
{
    host_write_command(host, body);
    host_expect(host, FRAME_ACK_OCTETS);
}

void host_expect_answer(int host, struct span body)
{
    with_frame(host, 0xd5, body, host_expect);
}

void host_call(int host, struct span command, struct span answer)
{
    host_start(host, command);
    host_expect_answer(host, answer);
}

void host_ping(int host)
{
    host_call(host, OCTETS(0x02), OCTETS(0x03, 0x32, 0x01, 0x06, 0x07));
}
