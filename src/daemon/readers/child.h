// A reader worker as the daemon sees it: a process to start, talk to, watch and stop.
#pragma once

#include "daemon/core/loop.h"
#include "reader/message.h"
#include "reader/problem.h"

struct child_user {
    // False for a message that the worker must not send now.
    bool (*message)(void *user, const struct message *message);
    // At most once, and no message follows: it reported a fault, hung, died or talked nonsense.
    void (*failed)(void *user, const struct problem *problem);
    // The process is gone, and the child may be started again or freed.
    void (*exited)(void *user);
};

// Lives inside its user, and is all zero until it is started.
struct child {
    const struct child_user *callbacks;
    void *user;
    sd_event_source *process;
    sd_event_source *socket; // NULL once we no longer listen to it
    struct timer deadline;
    unsigned reminders;
    int pty; // or -1
};

// Without a device, the worker reports libnfc's device list and exits.
MUST_USE bool child_start(struct child *child, const char *device,
                          const struct child_user *callbacks, void *user, struct problem *problem);
bool child_is_running(const struct child *child);
void child_send(struct child *child, enum message_type type, struct span body);
// It counts as hung unless a message comes within this time.
void child_expect(struct child *child, uint64_t microseconds);
// Lets it close its reader, and kills it if that takes too long. Only `exited` follows.
void child_stop(struct child *child);
