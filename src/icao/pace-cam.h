// The proof in PACE with Chip Authentication Mapping (ICAO 9303-11 4.4.3.5).
#pragma once

#include "icao/secure-messaging.h"

enum {
    CAM_DATA_MAX = 256
};

// All zero unless the chip gave one.
struct cam_answer {
    uint8_t parameter_id;
    struct secret *mapping_key; // the chip's
    struct secret *number;      // empty if it was malformed
};

void cam_answer_clear(struct cam_answer *answer);
// Gives the number. NULL if our OpenSSL fails.
MUST_USE struct secret *cam_decrypt(const struct secure_messaging *sm, struct span encrypted);
// Whether the number times `key` is the mapping key. `refuted` is as in crypto/blame.h.
MUST_USE bool cam_verify(const struct cam_answer *answer, struct span key, bool *refuted);
