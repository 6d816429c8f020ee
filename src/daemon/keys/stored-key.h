// A pre-shared key with what is kept about it.
#pragma once

#include "nfcsec/keying.h"

enum {
    KEY_NAME_MAX = 128 // octets
};

struct stored_key {
    char name[KEY_NAME_MAX + 1];
    uint64_t created; // Unix seconds
    // Rises with each of a user's keys for a peer, whatever the clock does. 0 for other keys, and
    // for those of format 1.
    uint64_t order;
    bool has_peer;
    uint8_t peer[NFCID3_SIZE];
    size_t size;
    uint8_t octets[PSAK_MAX];
};
