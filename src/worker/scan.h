// The USB readers that the daemon takes if it is told of none.
#pragma once

#include <glib.h>

// Adds the connection strings of the USB readers that libnfc's settings allow, and hides USB from
// libnfc for the rest of this process. Its own scan misses a reader that is held, and may reset it.
void scan_usb(GPtrArray *devices);
