// All of a user's keys in memory, for as long as a call with "any-key" needs them.
#pragma once

#include "daemon/keys/key-store.h"

struct key_ring;

// The keys are read in the background, once for all who hold the ring.
struct key_ring *key_ring_hold(struct key_set set);
// The last to let go wipes them.
void key_ring_release(struct key_ring *ring);

bool key_ring_is_ready(const struct key_ring *ring);
// False if it is ready, but the store could not be read.
MUST_USE bool key_ring_check(const struct key_ring *ring, struct error *error);
// The key whose name comes next, or NULL. Start with "". Keys may come and go between calls.
const struct stored_key *key_ring_after(const struct key_ring *ring, const char *name);

// The store has changed. `key` is NULL if the one of that name was removed.
void key_rings_note(uid_t uid, const char *name, const struct stored_key *key);
