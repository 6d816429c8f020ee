// The yardstick: the daemon's frames, carried by libnfc calls and nothing else. Each function gives
// a median in ms, from a simulator of its own.
#pragma once

#include "bench/bench.h"

struct exchange {
    size_t request, response;
};

double bare_link_time(struct speeds speeds, const struct exchange *series, size_t count,
                      unsigned repeats);
// For DG2 of the passport in `folder`, once access has been gained.
double bare_card_time(struct speeds speeds, const char *folder, unsigned repeats);
