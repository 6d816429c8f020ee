// Moves octets both ways between a session's stream and something on this machine. Each direction
// has a thread, so that neither can hold up the other.
#pragma once

#include "base/secret.h"
#include "cli/tap.h"

#include <stdatomic.h>

enum {
    PUMP_CHUNK_SIZE = 4096
};

struct pump_direction {
    GError *error;
    atomic_bool done;
};

struct pump {
    // Each is called in its direction's thread. No octets mean the end, and a failure stops both.
    bool (*read)(void *user, struct secret *chunk, GError **error);
    bool (*write)(void *user, struct span data, GError **error);
    void *user;
    // Whether data that begins like "pair", "send" or "receive" fails at once. Otherwise that start
    // is only held back until more follows.
    bool refuses_greeting;

    struct tap *tap;
    NfcsecStream *stream;
    GCancellable *aborted; // by a signal, or a fault on this side
    GCancellable *ended;   // the same, or the session is over
    gulong on_interrupt;
    struct pump_direction sending, receiving;
    _Atomic uint64_t received; // with what `write` is being given
    const char *peer_command;  // if its greeting is all that has come
    bool complete;
};

MUST_USE bool pump_open(struct pump *pump, struct tap *tap, GError **error);
// Runs the main context meanwhile. True once each side has the other's end mark.
MUST_USE bool pump_run(struct pump *pump, GError **error);
// Aborts the session unless all went well.
void pump_clear(struct pump *pump);

uint64_t pump_sent(const struct pump *pump);
// The members of the tap, with `sent` and `received`.
JsonObject *pump_describe(const struct pump *pump);
