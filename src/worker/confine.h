// Shuts the worker in, so that code which takes it over cannot reach the keys.
#pragma once

// From now on the process can only use the descriptors that it has. Returns 0 or -errno.
int confine(void);
