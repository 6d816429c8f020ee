// A reader's serial port: a pty that carries host frames, and can be unplugged.
#pragma once

#include "sim/baud.h"
#include "sim/frame.h"
#include "sim/timer.h"

#include <glib.h>

struct chip;

typedef void port_handler(struct chip *chip, enum frame_kind kind, struct span body);

struct port {
    char path[32];
    bool plugged;
    bool asleep; // the next octets only wake the chip
    bool dozing; // the chip listens for a peer, and is as slow to wake
    int64_t woken_at;
    unsigned deaf_octets; // still to be lost since then

    unsigned baud;      // the chip's
    unsigned host_baud; // as at the last read
    GRand *noise;

    int master;
    int slave; // held open, so that the master sees no hang-up between hosts
    unsigned source;
    struct timer stall;
    struct timer host_check; // runs while a host has the port to itself
    uint8_t input[2 * FRAME_MAX];
    size_t input_size;
    port_handler *handler;
    struct chip *chip;
};

// Needs port_close even after a failure.
MUST_USE bool port_open(struct port *port, port_handler *handler, struct chip *chip,
                        struct error *error);
void port_close(struct port *port);
// Sends a frame at the chip's speed.
void port_write(struct port *port, struct span octets);
// Wakes the chip, and forgets what has arrived of a frame.
void port_reset(struct port *port);
MUST_USE bool port_set_plugged(struct port *port, bool plugged, struct error *error);
