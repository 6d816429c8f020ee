// What two devices tell each other at NFC-DEP activation.
#pragma once

#include "base/error.h"
#include "nfcsec/pdu.h"

enum {
    GENERAL_BYTES_SIZE = 16,
    FRAME_MIN = 16, // bounds of the longest frame that a side accepts, header included
    FRAME_MAX = 250,
    FRAME_DEFAULT = 240,
};

struct general_bytes {
    uint8_t max_frame;
    // The entity's title in all formulas. The chip may overwrite the NFCID3 in ATR_REQ itself.
    uint8_t nfcid3[NFCID3_SIZE];
};

void general_bytes_write(const struct general_bytes *own, struct writer *octets);
// False for a peer that we cannot talk to.
MUST_USE bool general_bytes_read(struct span octets, const struct general_bytes *own,
                                 struct general_bytes *peer, struct error *error);
