// The timing model, as pure functions. Times are in nanoseconds.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MILLISECOND INT64_C(1000000)

// How long a chip waits for an answer that does not come. This passes even without --realtime, or
// a host that polls in a loop would spin.
#define TIMING_SILENCE (10 * MILLISECOND)

int64_t timing_serial(size_t octets, unsigned baud);
// One payload from chip to chip at `rate` kbit/s, with the acknowledgements of its pieces.
int64_t timing_air(size_t octets, unsigned rate);
