#include "sim/port.h"

#include "sim/timing.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>

#define OPEN_FLAGS (O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)
#define WAKE_UP 0x55
// Half a frame is forgotten after this, which is less than libnfc waits when it opens a port.
#define STALL_LIMIT (40 * MILLISECOND)

void port_write(struct port *port, struct span octets)
{
    // As on a UART, octets are lost when the host leaves its buffer full.
    if (write(port->master, octets.data, octets.size) < 0 && errno != EAGAIN)
        g_printerr("nfcsec-sim: cannot write to %s: %s\n", port->path, g_strerror(errno));
}

// A pty cannot hang up and keep its name. To libnfc, a malformed frame is the same error.
static void write_junk(struct port *port)
{
    port_write(port, OCTETS(0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff));
}

static void deliver_frames(struct port *port)
{
    struct cursor input = cursor_over(SPAN(port->input, port->input_size));
    struct span body = SPAN_EMPTY;
    enum frame_kind kind;
    while ((kind = frame_parse(&input, &body)) != FRAME_INCOMPLETE)
        if (kind != FRAME_NOISE)
            port->handler(port->owner, kind, body);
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

static gboolean on_readable(int fd, GIOCondition condition, void *data)
{
    struct port *port = data;
    uint8_t *fresh = port->input + port->input_size;
    ssize_t size = read(fd, fresh, sizeof(port->input) - port->input_size);
    if (size <= 0)
        return G_SOURCE_CONTINUE;
    if (!port->plugged) {
        write_junk(port);
        return G_SOURCE_CONTINUE;
    }
    bool lost = port->asleep && fresh[0] != WAKE_UP;
    port->asleep = false;
    if (lost)
        return G_SOURCE_CONTINUE;

    port->input_size += (size_t)size;
    deliver_frames(port);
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
    return tcsetattr(port->slave, TCSANOW, &settings) == 0;
}

bool port_open(struct port *port, port_handler *handler, void *owner, struct error *error)
{
    *port = (struct port){.plugged = true, .slave = -1, .handler = handler, .owner = owner};
    if (!open_pty(port))
        return FAIL(error, ERROR_FAILED,
                    "cannot create a pty: %s. Check that /dev/pts is mounted, or use fewer readers",
                    g_strerror(errno));
    port->source = g_unix_fd_add(port->master, G_IO_IN, on_readable, port);
    return timer_open(&port->stall, port, error);
}

void port_close(struct port *port)
{
    timer_close(&port->stall);
    g_clear_handle_id(&port->source, g_source_remove);
    if (port->slave >= 0)
        close(port->slave);
    if (port->master >= 0)
        close(port->master);
}

bool port_set_plugged(struct port *port, bool plugged, struct error *error)
{
    int locked = !plugged;
    if (ioctl(port->master, TIOCSPTLCK, &locked) < 0)
        return FAIL(error, ERROR_FAILED, "cannot switch the lock of %s: %s. Use part and touch",
                    port->path, g_strerror(errno));
    port->plugged = plugged;
    port->asleep = false;
    port->input_size = 0;
    if (plugged)
        return true;

    // Once Linux has refused to open a locked pty, it fails the descriptors that are already open
    // until the next successful open. So a host has to reopen the port, as with a real adapter.
    int refused = open(port->path, OPEN_FLAGS);
    if (refused >= 0)
        close(refused);
    write_junk(port);
    return true;
}
