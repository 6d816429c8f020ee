// The simulator's passport on the one reader of a daemon. All results are kept (fixture.h).
#pragma once

#include "support/device.h"
#include "support/fixture.h"

struct desk {
    struct sim *sim;
    struct device *device;
    const char *mrz_path, *can_path;
    const char *trust_store; // holds the passport's CSCA
};

// `flags` go to the simulator. With a `trust_store`, the daemon uses that one. Both may be NULL.
struct desk desk_start(const char *const *flags, const char *trust_store);
const char *desk_mrz(struct desk desk);
