// The calls that need the disk. They run one at a time on its thread, and users take turns.
#pragma once

#include "base/error.h"

#include <sys/types.h>

// `work` runs on the thread. `done` follows on the loop, and gets a `refusal`
// if the work was never begun.
void key_queue_add(uid_t uid, void (*work)(void *job),
                   void (*done)(void *job, const struct error *refusal), void *job);
// Refuses all that has not begun, or comes later. `reason` must last.
void key_queue_stop(const struct error *reason);
