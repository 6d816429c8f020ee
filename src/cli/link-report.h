// What "doctor --link" has found. It is for a bug report, so it is English, and holds nothing that
// names a device, a user or a session.
#pragma once

#include "cli/command.h"
#include "cli/link-message.h"

enum {
    LINK_TRIES_MAX = 3
};

struct link_flow {
    uint32_t octets;
    int64_t microseconds;
};

// These texts last for ever.
struct link_try {
    const char *role;
    uint32_t bitrate;
    uint32_t frame_size;
    struct link_flow sent, received;
    const char *failure; // a token, or NULL
};

struct link_report {
    struct link_side own, peer;
    bool knows_peer;
    struct link_try tries[LINK_TRIES_MAX];
    unsigned count;
};

// `failure` is NULL if the test has passed.
void link_report_print(const struct link_report *report, const GError *failure);
