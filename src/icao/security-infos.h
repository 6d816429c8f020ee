// What DG14 and EF.CardSecurity say about a chip's keys (ICAO 9303-11 9.2). Spans point into the
// file. Entries that are unknown or malformed are skipped.
#pragma once

#include "base/span.h"
#include "crypto/block.h"

enum {
    CHIP_KEYS_MAX = 16, // further ones are skipped
    KEY_ID_MAX = 8,
};

struct chip_key {
    struct span info; // for public_key_parse
    struct span id;   // unsigned; empty if it has none
    // The strongest that Chip Authentication has with this key, or 3DES if none is listed.
    const struct block_cipher *cipher;
    struct span protocol; // the OID's value; empty if none is listed
    bool for_other_use;   // only versions or ciphers that we lack are listed for it
};

struct security_infos {
    struct chip_key keys[CHIP_KEYS_MAX]; // the most promising first
    size_t key_count;
    const char *signature_hash; // of Active Authentication with ECDSA; NULL if none is named
};

// `set` starts with the SET's tag.
void security_infos_read(struct span set, struct security_infos *infos);
