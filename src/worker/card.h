// ISO/IEC 14443-4 cards of type A and B.
#pragma once

#include "reader/message.h"
#include "worker/chip.h"

// Powers the field anew, and activates a card. If `fast`, at the highest rate that works.
MUST_USE enum outcome card_poll(struct chip *chip, bool fast);
// The same, after the field has been off for long enough that the card forgets its state.
MUST_USE enum outcome card_reset(struct chip *chip);
// The same, at the lowest rate from now until the next card_poll.
MUST_USE enum outcome card_slow_down(struct chip *chip);
// `response` has room for MESSAGE_BODY_MAX.
MUST_USE enum outcome card_transmit(struct chip *chip, struct span command,
                                    struct writer *response);
// Not while commands are flowing: that has wedged a PN533.
MUST_USE enum outcome card_check_presence(struct chip *chip);
