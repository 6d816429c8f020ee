// Two entities on one link, each with a user who writes down what it is told.
#pragma once

#include "nfcsec/entity.h"
#include "unit/fixture.h"

struct device {
    struct entity *entity;
    const struct suite *invokes; // the secure channel, at the next turn
    bool accepts;
    unsigned capacity; // of the inbox
    GPtrArray *inbox;  // of struct secret
    GString *log;      // a message's tag is its name there
};

extern struct device initiator, target;
extern uint64_t now;

void devices_link(uint8_t initiator_max_frame, uint8_t target_max_frame);
void devices_part(void);
// Links the devices, and opens a channel from the initiator. The logs are then empty.
void devices_connect(uint8_t max_frame, const struct suite *suite);

struct span make_frame(struct device *device);
void take_frame(struct device *device, struct span frame);
// One frame from the initiator, and the target's answer. Whether either had a piece.
bool exchange(void);
// Exchanges frames until the link is idle. Returns how many exchanges that took.
unsigned settle(void);

void queue(struct device *device, struct span message, const char *name);
void terminate(struct device *device);
// Also empties the log.
void assert_log(struct device *device, const char *expected);
