// Tells an original chip from a copy, which has every file but no private key.
#pragma once

#include "icao/terminal.h"

enum chip_state {
    CHIP_UNKNOWN,
    CHIP_ORIGINAL,
    CHIP_FAILED,
};

enum chip_method {
    CHIP_METHOD_NONE,
    CHIP_METHOD_CAM,
    CHIP_METHOD_CA,
    CHIP_METHOD_AA,
};

struct chip_result {
    enum chip_state state;
    enum chip_method method;
    bool trusted; // as in passive authentication
};

// Only what has passed passive authentication. The others are empty.
struct signed_keys {
    struct span dg14, dg15;
    struct span card_security; // its SecurityInfos
};

// Sets the state and the method. An error is no finding about the chip. Unless the chip fails, the
// secure session goes on.
MUST_USE bool chip_prove(struct terminal *terminal, const struct signed_keys *keys,
                         struct chip_result *result, struct error *error);

// As on the bus.
const char *chip_state_name(enum chip_state state);
const char *chip_method_name(enum chip_method method);
