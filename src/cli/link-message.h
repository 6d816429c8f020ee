// The messages of "doctor --link", as in docs/speed.md. There is no I/O here.
#pragma once

#include "base/cursor.h"

enum {
    LINK_TEST_VERSION = 1,
    LINK_WORD_MAX = 32,
    LINK_MESSAGE_MAX = 4096,
};

enum link_type {
    LINK_HELLO = 1,
    LINK_DATA,
    LINK_OVER,
};

// What a device tells of itself, to a peer that is not authenticated.
struct link_side {
    uint32_t serial_speed;
    uint32_t fallbacks;
    char program[LINK_WORD_MAX + 1];
    char daemon[LINK_WORD_MAX + 1];
    char driver[LINK_WORD_MAX + 1];
};

enum link_reading {
    LINK_READ,
    LINK_FOREIGN,
    LINK_OTHER_VERSION,
    LINK_MALFORMED,
};

// Sets `side` only from a good message that has one.
MUST_USE enum link_reading link_message_read(struct span octets, enum link_type *type,
                                             struct link_side *side);
// `writer` has room for LINK_MESSAGE_MAX.
void link_message_write(enum link_type type, const struct link_side *side, struct writer *writer);
