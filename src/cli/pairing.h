// The values and messages of docs/pairing.md, without any I/O.
#pragma once

#include "base/secret.h"

enum {
    PAIRING_VALUE_SIZE = 32, // a random value, a commitment and the key alike
    PAIRING_DIGITS_SIZE = 6 + 1,
};

enum pairing_message {
    PAIRING_COMMIT = 1,
    PAIRING_RANDOM = 2,
    PAIRING_REVEAL = 3,
    PAIRING_ANSWER = 4,
};

struct pairing {
    struct span binding;
    uint8_t sender[PAIRING_VALUE_SIZE];
    uint8_t recipient[PAIRING_VALUE_SIZE];
};

MUST_USE bool pairing_commitment(const struct pairing *pairing,
                                 uint8_t commitment[PAIRING_VALUE_SIZE], GError **error);
MUST_USE bool pairing_digits(const struct pairing *pairing, char digits[PAIRING_DIGITS_SIZE],
                             GError **error);
MUST_USE struct secret *pairing_key(const struct pairing *pairing, GError **error);

MUST_USE struct secret *pairing_write(enum pairing_message type, struct span body);
// Demands this type, and a body of exactly `size` octets.
MUST_USE bool pairing_read(struct span message, enum pairing_message type, uint8_t *body,
                           size_t size, GError **error);
// Whether this is the message with which the Sender begins.
bool pairing_is_opening(struct span message);
