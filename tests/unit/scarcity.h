// Makes OpenSSL's allocations fail, one after another.
#pragma once

#include <stdbool.h>

// Call it before anything uses OpenSSL.
void scarcity_install(void);

// Runs `attempt` with all the memory that it wants, then with each allocation failing in turn.
// `attempt` checks how it fared, and returns whether it got through.
void fail_each_allocation(bool (*attempt)(int variant), int variant);
