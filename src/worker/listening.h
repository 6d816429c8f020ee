// Listening for an initiator on a fast serial line. The chip sleeps meanwhile, and libnfc's own
// calls would lose commands in waking it. These return what their namesakes in libnfc do.
#pragma once

#include "worker/chip.h"

// `received` has room for CHIP_BUFFER_SIZE. `self` gets the rate of the link.
int listening_init(struct chip *chip, nfc_target *self, uint8_t *received, int milliseconds);
int listening_receive(struct chip *chip, uint8_t *received, int milliseconds);
int listening_send(struct chip *chip, struct span frame, int milliseconds);
int listening_end(struct chip *chip);
