// Carries out the daemon's orders on a reader that libnfc drives.
#pragma once

#include <stdbool.h>

void report_devices(void);
// False if it ended with a problem, which the daemon has been told.
bool serve_chip(const char *device);
