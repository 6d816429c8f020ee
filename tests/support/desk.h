// The simulator's passport before the reader of a daemon. All results are kept (fixture.h).
#pragma once

#include "support/device.h"

struct desk {
    struct sim *sim;
    const char *mrz_path, *can_path;
    const char *trust_store;
    struct device *device;
    struct client *client;
};

// `flags` are the simulator's, between spaces. The trust store has the passport's CSCA.
struct desk desk_start_without_daemon(unsigned readers, const char *flags);
void desk_start_daemon(struct desk *desk, const char *role);
struct desk desk_start(const char *flags);
const char *desk_mrz(struct desk desk);
