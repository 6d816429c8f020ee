#include "worker/port.h"

#include "base/processes.h"
#include "reader/message.h"
#include "worker/denial.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define INTRUSION_MEMORY (5 * G_TIME_SPAN_SECOND)

static bool explain_errno(const char *path, struct problem *problem)
{
    int cause = errno;
    struct stat status;
    if (cause == ENOENT && (strstr(path, "/ttyUSB") || strstr(path, "/serial/")) &&
        process_is_running("/", "brltty"))
        return PROBLEM(
            problem, PROBLEM_MISSING,
            "%s is not there, and brltty is running, which takes a CH340 or CP2102 adapter "
            "for a braille display; unless you use one, run \"sudo apt remove brltty\" and "
            "plug the reader in again",
            path);
    if (cause == ENOENT || cause == ENODEV || cause == ENXIO || cause == EIO)
        return PROBLEM(problem, PROBLEM_MISSING,
                       "%s is not there (%s); plug the reader in, or correct the device setting",
                       path, g_strerror(cause));
    if (cause == EACCES || cause == EPERM) {
        problem->kind = PROBLEM_DENIED;
        denial_explain_port(path, stat(path, &status) == 0 ? &status : NULL, &problem->error);
        return false;
    }
    return PROBLEM(problem, PROBLEM_OTHER, "%s cannot be opened (%s); check the device setting",
                   path, g_strerror(cause));
}

// A path may hold colons, as those in /dev/serial/by-path do, so only a last number is a speed.
static const char *find_speed(const char *location)
{
    const char *colon = strrchr(location, ':');
    if (colon && g_ascii_string_to_unsigned(colon + 1, 10, 1, G_MAXUINT32, NULL, NULL) &&
        !g_file_test(location, G_FILE_TEST_EXISTS))
        return colon;
    return location + strlen(location);
}

static bool explain_holder(const struct port *port, struct problem *problem)
{
    if (*port->holder.twin)
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "%s is the same port as %s; name it only once in the device settings",
                       port->path, port->holder.twin);
    if (*port->holder.name)
        return PROBLEM(problem, PROBLEM_IN_USE, "%s is in use by another program (%s); stop that",
                       port->path, port->holder.name);
    return PROBLEM(problem, PROBLEM_IN_USE,
                   "%s is in use by another program; stop that, or the other nfcsecd", port->path);
}

// The descriptor also keeps the port open between attempts, which slow USB adapters need. It is
// read-only, so that a worker that holds the port does not take this for an intrusion.
static bool lock(struct port *port, struct problem *problem)
{
    struct stat status;
    if (stat(port->path, &status) == 0 && !S_ISCHR(status.st_mode))
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "%s is not a device; name the reader's port, such as /dev/ttyUSB0",
                       port->path);
    port->lock = open(port->path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    bool locked = port->lock >= 0 && flock(port->lock, LOCK_EX | LOCK_NB) == 0 &&
                  access(port->path, W_OK) == 0;
    if (!locked && errno != EWOULDBLOCK && errno != EBUSY)
        return explain_errno(port->path, problem);
    port->holder = holder_find(port->resolved);
    return locked || explain_holder(port, problem);
}

bool port_claim(struct port *port, const char *device, struct problem *problem)
{
    *port = (struct port){.lock = -1, .watch = -1};
    if (g_str_has_prefix(device, "pn532_i2c"))
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "I2C is not supported, because libnfc reports its timeouts as successes; "
                       "switch the PN532 to its serial (HSU) mode");
    // libnfc's driver of this name, which some distributions have, crashes on a card.
    if (g_str_has_prefix(device, DEVICE_PCSC ":"))
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "libnfc's own PC/SC driver is not supported; write pcsc alone, which stands "
                       "for all of pcscd's readers");
    const char *colon = strchr(device, ':');
    if (!colon || colon[1] != '/') {
        port->connstring = g_strdup(device);
        return true;
    }

    const char *location = colon + 1, *speed = find_speed(location);
    port->path = g_strndup(location, (size_t)(speed - location));
    port->speed = *speed ? (unsigned)g_ascii_strtoull(speed + 1, NULL, 10) : 0;
    g_autofree char *driver = g_strndup(device, (size_t)(colon - device));
    if (!g_strv_contains(
            (const char *[]){"pn532_uart", "pn532_spi", "arygon", "acr122s", "ACR122S", NULL},
            driver))
        return PROBLEM(
            problem, PROBLEM_UNSUPPORTED,
            "the device setting is wrong: %.40s is no driver for a serial port; name just "
            "the port for a serial reader, and nothing for a USB reader",
            driver);
    port->resolved = realpath(port->path, NULL);
    if (!port->resolved)
        return explain_errno(port->path, problem);
    port->connstring = g_strdup_printf("%s:%s%s", driver, port->resolved, speed);
    return lock(port, problem);
}

void port_shut_others_out(struct port *port)
{
    if (port->lock < 0)
        return;
    port->exclusive = (!g_str_has_prefix(port->resolved, "/dev/pts/") ||
                       message_send_pty(WORKER_FD, port->lock)) &&
                      ioctl(port->lock, TIOCEXCL) == 0;
    port->watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    inotify_add_watch(port->watch, port->resolved, IN_OPEN | IN_CLOSE);
}

void port_release(struct port *port)
{
    if (port->exclusive)
        ioctl(port->lock, TIOCNXCL);
    if (port->lock >= 0)
        close(port->lock);
    if (port->watch >= 0)
        close(port->watch);
    g_free(port->connstring);
    g_free(port->path);
    free(port->resolved);
}

// An opening that is closed again without the right to write has done no harm.
void port_watch(struct port *port)
{
    int harmful = 0;
    struct inotify_event event;
    while (port->watch >= 0 && read(port->watch, &event, sizeof event) == sizeof event)
        harmful += event.mask & IN_OPEN ? 1 : event.mask & IN_CLOSE_NOWRITE ? -1 : 0;
    if (harmful != 0)
        port->intruded_at = harmful > 0 ? g_get_monotonic_time() : 0;
}

bool port_was_intruded_on(struct port *port)
{
    port_watch(port);
    return port->intruded_at > 0 && g_get_monotonic_time() - port->intruded_at < INTRUSION_MEMORY;
}

void port_explain_silence(struct port *port, struct problem *problem)
{
    if (*port->holder.name)
        explain_holder(port, problem);
    else if (port->speed > 0 && port->speed != BAUD_AT_POWER_ON &&
             g_str_has_prefix(port->connstring, "pn532_uart:"))
        PROBLEM_SET(problem, PROBLEM_NO_ANSWER,
                    "no PN532 answers on %s at %u baud, and a speed in the device setting changes "
                    "only the host's; leave the speed out",
                    port->path, port->speed);
}

void port_explain_failure(struct port *port, struct problem *problem)
{
    if (port_was_intruded_on(port))
        PROBLEM_SET(
            problem, PROBLEM_IN_USE,
            "another program opened %s while it was in use; keep nfc-list, ModemManager and "
            "the like away from it",
            port->path);
    else if (*port->holder.name)
        explain_holder(port, problem);
}
