// A bell has a function run for an object in a main context. Rings that come before it runs count
// as one, and it does not keep the object alive, so nothing piles up without a main loop.
#pragma once

#include <gio/gio.h>

// It is destroyed with the object. The caller has a reference, and keeps the context alive.
GSource *bell_new(GMainContext *context, void *object, GSourceOnceFunc function);
// In any thread. `bell` may be NULL or destroyed.
void bell_ring(GSource *bell);
