// Taps that go wrong, and what must hold afterwards.
#pragma once

#include "support/session.h"

#define CANCELLABLE "'cancel-id': <'tap'>"

// A pair, seen from the device that the test is about.
struct tap {
    struct sim *sim;
    struct device *own;
    struct device *other;
    unsigned reader; // of `own`
};

// For add_tests: `_i` is the NFC role of `own`.
enum {
    AS_INITIATOR,
    AS_TARGET,
    ROLE_COUNT,
};

// The devices start apart, with their readers open. `flags` go to both daemons, and may be NULL.
struct tap tap_start(int role, const char *const *flags);
struct tap tap_reversed(struct tap tap);
// Returns once both daemons know, and have working readers.
void tap_part(struct tap tap);

// A handshake for a channel, with `own` as Sender.
struct handshake {
    struct call *connect;
    struct call *accept;
};

// Makes the calls, and then brings the devices together.
struct handshake tap_begin(struct tap tap);
struct sessions tap_finish(struct tap tap, struct handshake handshake);
// Both, and then each end leaves a message with the other.
struct sessions tap_and_leave_messages(struct tap tap);
// Both ends were told of the loss, and still have those messages.
void assert_lost_but_for_messages(struct sessions ends);
void assert_next_tap_works(struct tap tap);
// Parts the devices after so many exchanges of a handshake. True if it was complete by then.
bool tap_cut_handshake(struct tap tap, unsigned exchanges);
// For a closed session: the message came whole or not at all, and came if `send` succeeded.
// True if it came.
bool assert_whole_or_absent(struct call *send, struct session recipient, struct span message);

struct call *cancel(struct client *client);
void await_reader(const struct device *device, const char *state);

// These are about the reader of `own`.
void fault_on(struct tap tap, const char *name);
void fault_off(struct tap tap);
// Waits until the fault has acted so many times.
void await_fault(struct tap tap, const char *name, unsigned times);
