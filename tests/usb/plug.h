// A machine with a USB bus of its own, and the devices on it. All results are kept (fixture.h).
#pragma once

#include "support/session.h"
#include "usb/node.h"

struct machine {
    struct device *device;
    const char *folder; // USB_DEVFS_PATH
    unsigned last_number;
};

struct plug {
    const char *path;
    const char *connstring;
    volatile struct node *node;
};

extern const enum model both_models[2];
const char *model_name(enum model model);
const char *model_driver(enum model model);

// It has a keyboard, which the daemon must leave alone. The daemon is not yet running.
struct machine *machine_new(void);
// Puts this model in front of one of the simulator's readers.
struct plug plug_in(struct machine *machine, enum model model, struct sim *sim, unsigned reader);
void unplug(struct plug plug);
// Claims it as another program would, until the descriptor is closed.
int hold(struct plug plug);

const char *reader_says(const struct machine *machine, const char *property);
// Demands that the daemon has logged no problem.
void assert_no_complaint(const struct machine *machine);
