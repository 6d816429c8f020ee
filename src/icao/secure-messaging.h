// The secure channel to a chip (ICAO 9303-11 9.8), from the terminal's side.
#pragma once

#include "icao/apdu.h"
#include "icao/keys.h"

enum {
    CLA_SECURE_MESSAGING = 0x0c,
    // Leaves room for padding and the objects around it in an extended APDU.
    PROTECTED_DATA_MAX = 65488,
};

// All zero once it has ended.
struct secure_messaging {
    const struct block_cipher *cipher;
    uint8_t encryption_key[BLOCK_KEY_MAX];
    uint8_t mac_key[BLOCK_KEY_MAX];
    uint8_t counter[BLOCK_MAX]; // the SSC; as long as a block
};

// Derives the two keys, and sets the counter to zero.
MUST_USE bool sm_start(struct secure_messaging *sm, const struct block_cipher *cipher,
                       struct span shared_secret);
void sm_end(struct secure_messaging *sm);

// Protects the command, sends it, and unprotects the answer. Any failure ends the channel. If the
// failure is an answer that is a bare status word, `response->status` is that word; otherwise 0.
MUST_USE bool sm_exchange(struct secure_messaging *sm, const struct card *card,
                          const struct apdu *command, struct response *response,
                          struct error *error);
