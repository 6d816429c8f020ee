// The USB readers of this machine, against those that the daemon uses.
#pragma once

#include "cli/host.h"

void host_examine_usb(const struct host *host, GPtrArray *findings);
