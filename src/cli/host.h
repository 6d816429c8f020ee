// What on this machine can keep a reader from working. It reads names and modes, and opens no port.
#pragma once

#include "cli/findings.h"

#include <stdbool.h>
#include <sys/stat.h>

struct host {
    const char *root;           // of /dev, /proc and /sys
    const char *service_user;   // whom the daemon runs as
    const char *const *devices; // the daemon's connection strings; NULL if it cannot be asked
    bool reader_works;          // if so, all findings are only hints
};

void host_examine(const struct host *host, GPtrArray *findings);
// Whether the group database lists the user. A running process may not have the group yet.
bool user_is_in_group(const char *user, gid_t group);
bool device_names_port(const char *device, const struct stat *port);
