// How PACE turns the chip's nonce into a fresh generator (ICAO 9303-11 4.4.3.3). NULL on failure.
#pragma once

#include "crypto/block.h"
#include "crypto/group.h"

// nonce × G + private_key × other_key
MUST_USE struct secret *pace_map_generic(const struct group *group, struct span nonce,
                                         const struct secret *private_key,
                                         const struct secret *other_key);

// Whether it has 16 or 32 octets, and no fewer than a key.
MUST_USE bool pace_integrated_nonce_fits(const struct block_cipher *cipher, struct span nonce);
// The pseudo-random number R(s, t), not yet reduced. `terminal_nonce` is as long as a key.
MUST_USE struct secret *pace_integrated_number(const struct group *group,
                                               const struct block_cipher *cipher, struct span nonce,
                                               const uint8_t *terminal_nonce);
MUST_USE struct secret *pace_map_integrated(const struct group *group,
                                            const struct block_cipher *cipher, struct span nonce,
                                            const uint8_t *terminal_nonce);
