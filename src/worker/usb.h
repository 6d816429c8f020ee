// Which USB device libnfc may be given. Left to itself, it resets the first one that it can open,
// whatever that is and whoever holds it.
#pragma once

#include "base/span.h"
#include "reader/problem.h"

// Returns the whole connection string of a reader that `device` stands for and that nobody holds.
MUST_USE char *usb_choose(const char *device, struct problem *problem);
// Adds to the problem of a missing port that a USB reader is there instead, if one is.
void usb_suggest(struct problem *problem);
