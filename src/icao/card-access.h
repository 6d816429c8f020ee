// EF.CardAccess: which kinds of PACE a chip offers (ICAO 9303-11 9.2.1).
#pragma once

#include "crypto/block.h"
#include "crypto/group.h"

enum {
    PACE_OID_SIZE = 10,
    PACE_PARAMETER_IDS = 19, // the standardized ones are among the first so many
};

struct pace_offer {
    uint8_t oid[PACE_OID_SIZE];
    bool integrated; // else Generic Mapping
    bool with_cam;   // which Chip Authentication Mapping extends
    const struct block_cipher *cipher;
    uint8_t parameter_id;
    bool ambiguous; // the chip has other parameters too, so it must be told which
};

enum offer_kind {
    OFFERS_LONG_KEYS = 1, // those over NARROW_RESPONSE_MAX: 2048-bit DH
    OFFERS_CAM = 2,
};

// The best offer that we can run: one with CAM, then the strongest cipher, and then the strongest
// group. Entries that are unknown or malformed are skipped. False if none is left.
MUST_USE bool card_access_choose(struct span file, struct pace_offer *best);
// The same, without the `excluded` kinds.
MUST_USE bool card_access_choose_without(struct span file, unsigned excluded,
                                         struct pace_offer *best);

// Standardized parameters (9303-11 9.5.1). NULL for others, or if OpenSSL lacks them.
struct group *pace_group_new(uint8_t parameter_id);
// OpenSSL's name for them, or NULL.
const char *pace_group_name(uint8_t parameter_id);
