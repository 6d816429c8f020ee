// The device file behind a connection string: libnfc neither locks it nor says why it won't open.
#pragma once

#include "base/span.h"
#include "reader/problem.h"

struct port {
    char *connstring; // for libnfc, with symbolic links resolved
    char *path;       // NULL for a reader that libnfc reaches through libusb
    int lock;
};

MUST_USE bool port_claim(struct port *port, const char *device, struct problem *problem);
void port_release(struct port *port);
