// A reader's serial port: a pty that carries host frames, and can be unplugged.
#pragma once

#include "sim/frame.h"
#include "sim/timer.h"

typedef void port_handler(void *owner, enum frame_kind kind, struct span body);

struct port {
    char path[32];
    bool plugged;
    bool asleep; // the next octets only wake the chip

    int master;
    int slave; // held open, so that the master sees no hang-up between hosts
    unsigned source;
    struct timer stall;
    uint8_t input[2 * FRAME_MAX];
    size_t input_size;
    port_handler *handler;
    void *owner;
};

// Needs port_close even after a failure.
MUST_USE bool port_open(struct port *port, port_handler *handler, void *owner, struct error *error);
void port_close(struct port *port);
void port_write(struct port *port, struct span octets);
MUST_USE bool port_set_plugged(struct port *port, bool plugged, struct error *error);
