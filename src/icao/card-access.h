// EF.CardAccess: which kinds of PACE a chip offers (ICAO 9303-11 9.2.1).
#pragma once

#include "crypto/block.h"
#include "crypto/group.h"

enum {
    PACE_OID_SIZE = 10
};

struct pace_offer {
    uint8_t oid[PACE_OID_SIZE];
    bool integrated; // else Generic Mapping
    const struct block_cipher *cipher;
    uint8_t parameter_id;
    bool ambiguous; // the chip has other parameters too, so it must be told which
};

// The best offer that we can run: the strongest cipher, and then the strongest group. Entries that
// are unknown or malformed are skipped. False if none is left.
MUST_USE bool card_access_choose(struct span file, struct pace_offer *best);
// The same, among those whose public keys fit NARROW_RESPONSE_MAX: all but 2048-bit DH.
MUST_USE bool card_access_choose_narrow(struct span file, struct pace_offer *best);

// Standardized parameters (9303-11 9.5.1). NULL for others, or if OpenSSL lacks them.
struct group *pace_group_new(uint8_t parameter_id);
