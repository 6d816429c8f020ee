// The exchange of docs/pairing.md: messages in and out, no I/O, no clock.
#pragma once

#include "nfcsec/machine.h"

enum {
    PAIRING_SUITE = 2,
    PAIRING_VALUE_SIZE = 32, // a random value, a commitment and the key alike
    PAIRING_MESSAGE_MAX = 64,
    PAIRING_DIGITS_SIZE = 6 + 1,
};

enum pairing_message {
    PAIRING_COMMIT = 1,
    PAIRING_RANDOM = 2,
    PAIRING_REVEAL = 3,
    PAIRING_ANSWER = 4,
};

// Holds no memory of its own, so wiping it destroys every secret.
struct pairing {
    enum pairing_message awaited;
    uint8_t binding[BINDING_SIZE];
    uint8_t value[2][PAIRING_VALUE_SIZE]; // by enum side
    uint8_t promised[PAIRING_VALUE_SIZE];
    // These two are known once the peer's answer is awaited.
    char digits[PAIRING_DIGITS_SIZE];
    uint8_t key[PAIRING_VALUE_SIZE];
    bool peer_agrees;
};

// `output` has room for PAIRING_MESSAGE_MAX, and gets the message to send, if there is one.
// After a failure the pairing is over.
MUST_USE bool pairing_start(struct pairing *pairing, enum side own,
                            const uint8_t binding[BINDING_SIZE], const struct random_source *random,
                            struct writer *output, struct error *error);
// The peer's no gives ERROR_DECLINED.
MUST_USE bool pairing_receive(struct pairing *pairing, struct span message, struct writer *output,
                              struct error *error);
void pairing_write_answer(bool yes, struct writer *output);
