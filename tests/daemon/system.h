// A system bus with its stock limits, and the real polkitd with the shipped actions, rules and bus
// policy. The test has a mount namespace of its own, in which it invents the users and their
// logins.
#pragma once

#include "support/session.h"

#include <systemd/sd-bus.h>

enum {
    DAEMON = 61000,
    POLKITD = 61001,
    MEMBER = 61002,
    SECOND_MEMBER = 61003,
    OUTSIDER = 61004,
};

struct machine {
    struct sim *sim;
    struct device *device;
    struct device *peer;
    struct process *polkitd;
};

// False, with a note that the test is skipped, without root.
bool enter_invented_machine(void);
void cover_file(const char *path, const char *content);
void put(const char *folder, const char *name, struct span content);
void log_in(uid_t uid, bool active);
// For a user who has logged in.
void set_active(uid_t uid, bool active);
struct machine machine_start(void);

struct call *list_keys(struct client *client);
void assert_allowed(struct machine machine, uid_t uid);

// A connection that reads nothing unless it is told to. It is kept.
sd_bus *deaf_client_new(const char *address, uid_t uid);
// Sends a call, and returns once the bus has read it. The arguments are for sd_bus_message_append.
void deaf_call(sd_bus *bus, const char *path, const char *interface, const char *member,
               const char *types, ...);
