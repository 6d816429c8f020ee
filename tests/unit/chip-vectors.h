// Known answers for the proofs of a chip's key. Octets are in hex.
#pragma once

#include "scripted-card.h"

// The block of ICAO Doc 9303 Part 11, appendix F, signed with the key of the reference data set of
// BSI TR-03105 Part 5. The signatures are computed from those.
extern const struct aa_example {
    const char *rnd_ifd, *command, *block, *dg15;
    const char *signatures[3]; // with SHA-1, the modulus minus that, and with SHA-256
} aa_example;

// Keys from that data set, and from the BSI's worked examples for Extended Access Control. The
// exchanges are computed, and go on from the end of appendix D.4.
extern const struct ca_example {
    const char *dg14, *terminal_private, *chip_public, *ks_enc, *ks_mac;
    struct exchange apdus[4];
} ca_examples[3];

// Appendix I
extern const struct cam_example {
    const char *password, *pace_info, *terminal_map_private, *terminal_private, *chip_map_public;
    const char *ks_enc, *ks_mac, *public_key_info, *ca_data;
    struct exchange apdus[6];
} cam_example;
