// SIGINT, SIGTERM and SIGHUP cancel what is going on. A second signal ends the program at once.
#pragma once

#include <gio/gio.h>
#include <stdbool.h>

// Call it before any thread starts.
void interrupt_start(void);
GCancellable *interrupt_cancellable(void);
// True from the moment that the signal is sent, a little before the cancellable is cancelled.
bool interrupted(void);
// Dies of the signal that came, so that a calling shell stops too.
G_NORETURN void interrupt_finish(void);

// A new cancellable that is also cancelled when `parent` is.
GCancellable *cancellable_after(GCancellable *parent);
