// A peer's octets on their way to a terminal, which they must not steer.
#pragma once

#include "base/secret.h"

// Starts as all zero.
struct screen_filter {
    uint8_t tail[3]; // the start of a character whose rest has not come yet
    size_t tail_size;
};

// Whether standard output is a terminal that people read. A raw one is a line that carries data.
bool output_is_screen(void);
// Keeps text, tabs and line ends, and puts `?` for all else. An empty span ends the stream.
struct secret *screen_filter_apply(struct screen_filter *filter, struct span octets);
