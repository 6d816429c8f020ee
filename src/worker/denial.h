// Why this process may not open a reader, and what would change that.
#pragma once

#include "base/error.h"

#include <sys/stat.h>

// `port` is NULL if not even its status can be read.
void denial_explain_port(const char *path, const struct stat *port, struct error *error);
// `group` is the one to which the udev rules give USB readers.
void denial_explain_usb(const char *group, struct error *error);
