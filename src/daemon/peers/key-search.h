// Finds the key that fits a peer's ACT_RES, a few at a time, so that frames keep going out.
#pragma once

#include "daemon/core/loop.h"
#include "daemon/keys/key-ring.h"
#include "nfcsec/machine.h"

// Starts as all zero.
struct key_search {
    struct machine *machine;
    struct key_set set;
    const struct key_ring *ring;
    char tried[KEY_NAME_MAX + 1]; // the last name
    char found[KEY_NAME_MAX + 1];
    struct timer pause;
};

// Does nothing if it is under way. It ends by giving the machine a key, or none.
void key_search_start(struct key_search *search, struct machine *machine, struct key_set set,
                      const struct key_ring *ring);
void key_search_stop(struct key_search *search);
