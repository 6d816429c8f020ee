#include "sim/port.h"

#include "sim/chip.h"
#include "sim/timing.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>

#define OPEN_FLAGS (O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)
#define WAKE_UP 0x55
// Half a frame is forgotten after this, which is less than libnfc waits when it opens a port.
#define STALL_LIMIT (40 * MILLISECOND)
#define WAKING_TIME MILLISECOND
#define HOST_CHECK_PAUSE (20 * MILLISECOND)
#define NOISE_PERCENT 2
#define READ_MAX 4096

static void write_octets(struct port *port, struct span octets)
{
    // As on a UART, octets are lost when the host leaves its buffer full.
    if (write(port->master, octets.data, octets.size) < 0 && errno != EAGAIN)
        g_printerr("nfcsec-sim: cannot write to %s: %s\n", port->path, g_strerror(errno));
}

// Takes an octet through the adapter. False if it is lost. Sets `struck` if a fault acts.
static bool carry(struct port *port, uint8_t *octet, enum fault *struck)
{
    const bool *faults = port->chip->faults;
    if (port->baud <= BAUD_AT_POWER_ON)
        return true;
    if (faults[FAULT_DEAD_ABOVE_115200]) {
        *struck = FAULT_DEAD_ABOVE_115200;
        return false;
    }
    enum fault noise = port->baud > 230400 && faults[FAULT_NOISY_ABOVE_230400]
                           ? FAULT_NOISY_ABOVE_230400
                           : FAULT_NOISY_ABOVE_115200;
    if (faults[noise] && g_rand_int_range(port->noise, 0, 100) < NOISE_PERCENT) {
        *octet ^= (uint8_t)g_rand_int_range(port->noise, 1, 256);
        *struck = noise;
    }
    return true;
}

static void note_fault(const struct port *port, enum fault struck)
{
    if (struck != FAULT_COUNT)
        fault_strikes(port->chip, struck);
}

void port_write(struct port *port, struct span octets)
{
    if (baud_of_port(port->master) != port->baud)
        return;
    uint8_t buffer[FRAME_MAX];
    struct writer carried = WRITER_ON(buffer);
    enum fault struck = FAULT_COUNT;
    for (size_t i = 0; i < octets.size; i++) {
        uint8_t octet = octets.data[i];
        if (carry(port, &octet, &struck))
            writer_u8(&carried, octet);
    }
    note_fault(port, struck);
    write_octets(port, writer_span(&carried));
}

// A pty cannot hang up and keep its name. To libnfc, a malformed frame is the same error.
static void write_junk(struct port *port)
{
    write_octets(port, OCTETS(0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff));
}

static void deliver_frames(struct port *port)
{
    struct cursor input = cursor_over(SPAN(port->input, port->input_size));
    struct span body = SPAN_EMPTY;
    enum frame_kind kind;
    // A pty does not tell whether octets were written before or after a change of speed. A host
    // waits for the reply to any frame but an ACK, so only that gets the benefit of the doubt.
    while ((kind = frame_parse(&input, &body)) != FRAME_INCOMPLETE)
        if (kind == FRAME_ACK || (kind != FRAME_NOISE && port->baud == port->host_baud))
            port->handler(port->chip, kind, body);
    memmove(port->input, input.rest.data, input.rest.size);
    port->input_size = input.rest.size;
}

static void on_stall(void *owner)
{
    struct port *port = owner;
    int unread;
    // If more is waiting, it was this process that stalled, not the host.
    if (ioctl(port->master, FIONREAD, &unread) == 0 && unread > 0)
        return;
    // Whole frames may have followed the one that was cut short.
    while (port->input_size > 0) {
        memmove(port->input, port->input + 1, --port->input_size);
        deliver_frames(port);
    }
}

static bool is_exclusive(const struct port *port)
{
    int exclusive;
    return ioctl(port->slave, TIOCGEXCL, &exclusive) == 0 && exclusive;
}

// A real port stops being exclusive with its last close, which a pty never sees. So the end of
// the host's flock stands in for that.
static void check_host(void *owner)
{
    struct port *port = owner;
    if (!is_exclusive(port))
        return;
    if (flock(port->slave, LOCK_SH | LOCK_NB) < 0) {
        timer_start(&port->host_check, HOST_CHECK_PAUSE, check_host);
        return;
    }
    ioctl(port->slave, TIOCNXCL);
    flock(port->slave, LOCK_UN);
}

// A host that takes no flock is left alone, as nothing tells when it has gone.
static void watch_host(struct port *port)
{
    if (port->host_check.expired || !is_exclusive(port))
        return;
    if (flock(port->slave, LOCK_SH | LOCK_NB) < 0)
        timer_start(&port->host_check, HOST_CHECK_PAUSE, check_host);
    else
        flock(port->slave, LOCK_UN);
}

// A pty delivers at once what a line would spread out, so the time to wake is counted in octets,
// unless the host pauses. False if all that was read is lost.
static bool wake(struct port *port, uint8_t first)
{
    int64_t now = g_get_monotonic_time() * 1000;
    bool lost = port->asleep && first != WAKE_UP;
    if ((port->asleep || port->dozing) && port->baud > BAUD_AT_POWER_ON) {
        port->woken_at = now;
        port->input_size = 0;
        port->deaf_octets = (unsigned)(WAKING_TIME / timing_serial(1, port->baud));
    } else if (now - port->woken_at >= WAKING_TIME) {
        port->deaf_octets = 0;
    }
    port->asleep = port->dozing = false;
    return !lost;
}

// Octet by octet, since a frame may change the speed for those behind it.
static void receive(struct port *port, struct span octets, unsigned earlier_baud)
{
    enum fault struck = FAULT_COUNT;
    for (size_t i = 0; i < octets.size; i++) {
        uint8_t octet = octets.data[i];
        if (port->deaf_octets > 0) {
            port->deaf_octets--;
        } else if ((port->baud == port->host_baud || port->baud == earlier_baud) &&
                   carry(port, &octet, &struck)) {
            port->input[port->input_size++] = octet;
            deliver_frames(port);
        }
    }
    note_fault(port, struck);
    if (port->baud != port->host_baud)
        port->input_size = 0;
}

static gboolean on_readable(int fd, GIOCondition condition, void *data)
{
    struct port *port = data;
    uint8_t fresh[READ_MAX];
    ssize_t size = read(fd, fresh, sizeof(fresh));
    if (size <= 0)
        return G_SOURCE_CONTINUE;
    if (!port->plugged) {
        write_junk(port);
        return G_SOURCE_CONTINUE;
    }
    watch_host(port);
    unsigned earlier_baud = port->host_baud;
    port->host_baud = baud_of_port(fd);
    if (!wake(port, fresh[0]))
        return G_SOURCE_CONTINUE;

    receive(port, SPAN(fresh, (size_t)size), earlier_baud);
    // A lone octet is the last frame's postamble.
    if (port->input_size > 1)
        timer_start(&port->stall, STALL_LIMIT, on_stall);
    else
        timer_stop(&port->stall);
    return G_SOURCE_CONTINUE;
}

static bool open_pty(struct port *port)
{
    port->master = posix_openpt(OPEN_FLAGS);
    if (port->master < 0 || grantpt(port->master) < 0 || unlockpt(port->master) < 0)
        return false;
    const char *path = ptsname(port->master);
    if (!path)
        return false;
    g_strlcpy(port->path, path, sizeof(port->path));
    port->slave = open(port->path, OPEN_FLAGS);
    struct termios settings;
    if (port->slave < 0 || tcgetattr(port->slave, &settings) < 0)
        return false;
    cfmakeraw(&settings);
    return cfsetspeed(&settings, B115200) == 0 && tcsetattr(port->slave, TCSANOW, &settings) == 0;
}

bool port_open(struct port *port, port_handler *handler, struct chip *chip, struct error *error)
{
    *port = (struct port){
        .plugged = true,
        .baud = BAUD_AT_POWER_ON,
        .host_baud = BAUD_AT_POWER_ON,
        .noise = g_rand_new_with_seed(chip->number),
        .slave = -1,
        .handler = handler,
        .chip = chip,
    };
    if (!open_pty(port))
        return FAIL(error, ERROR_FAILED,
                    "cannot create a pty: %s. Check that /dev/pts is mounted, or use fewer readers",
                    g_strerror(errno));
    port->source = g_unix_fd_add(port->master, G_IO_IN, on_readable, port);
    return timer_open(&port->stall, port, error) && timer_open(&port->host_check, port, error);
}

void port_close(struct port *port)
{
    timer_close(&port->stall);
    timer_close(&port->host_check);
    g_rand_free(port->noise);
    g_clear_handle_id(&port->source, g_source_remove);
    if (port->slave >= 0)
        close(port->slave);
    if (port->master >= 0)
        close(port->master);
}

void port_reset(struct port *port)
{
    port->asleep = port->dozing = false;
    port->deaf_octets = 0;
    port->input_size = 0;
}

bool port_set_plugged(struct port *port, bool plugged, struct error *error)
{
    int locked = !plugged;
    if (ioctl(port->master, TIOCSPTLCK, &locked) < 0)
        return FAIL(error, ERROR_FAILED, "cannot switch the lock of %s: %s. Use part and touch",
                    port->path, g_strerror(errno));
    port->plugged = plugged;
    if (plugged)
        return true;

    ioctl(port->slave, TIOCNXCL);
    // Once Linux has refused to open a locked pty, it fails the descriptors that are already open
    // until the next successful open. So a host has to reopen the port, as with a real adapter.
    int refused = open(port->path, OPEN_FLAGS);
    if (refused >= 0)
        close(refused);
    write_junk(port);
    return true;
}
