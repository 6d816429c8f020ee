#include "worker/port.h"

#include "worker/denial.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool explain_errno(const char *path, struct problem *problem)
{
    int cause = errno;
    struct stat status;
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

// The descriptor also keeps the port open between attempts, which slow USB adapters need.
static bool lock(struct port *port, struct problem *problem)
{
    struct stat status;
    if (stat(port->path, &status) == 0 && !S_ISCHR(status.st_mode))
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "%s is not a device; name the reader's port, such as /dev/ttyUSB0",
                       port->path);
    port->lock = open(port->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->lock >= 0 && flock(port->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK || errno == EBUSY)
        return PROBLEM(problem, PROBLEM_IN_USE,
                       "%s is in use; stop the other nfcsecd or the program that holds it",
                       port->path);
    return explain_errno(port->path, problem);
}

bool port_claim(struct port *port, const char *device, struct problem *problem)
{
    *port = (struct port){.lock = -1};
    if (g_str_has_prefix(device, "pn532_i2c"))
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "I2C is not supported, because libnfc reports its timeouts as successes; "
                       "switch the PN532 to its serial (HSU) mode");
    const char *colon = strchr(device, ':');
    if (!colon || colon[1] != '/') {
        port->connstring = g_strdup(device);
        return true;
    }

    const char *location = colon + 1, *speed = find_speed(location);
    port->path = g_strndup(location, (size_t)(speed - location));
    g_autofree char *resolved = realpath(port->path, NULL);
    if (!resolved)
        return explain_errno(port->path, problem);
    port->connstring =
        g_strdup_printf("%.*s%s%s", (int)(location - device), device, resolved, speed);
    return lock(port, problem);
}

void port_release(struct port *port)
{
    if (port->lock >= 0)
        close(port->lock);
    g_free(port->connstring);
    g_free(port->path);
}
