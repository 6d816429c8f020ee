// The yardstick: frames of given sizes, carried by libnfc calls and nothing else.
#pragma once

#include <stddef.h>

struct exchange {
    size_t request, response;
};

// The median time of the whole series in ms, on a simulator of its own.
double bare_time(int kbit, const struct exchange *series, size_t count, unsigned repeats);
