// Threads for slow work. Syncing an SD card can take longer than a peer waits for its frame.
#pragma once

#include <stdbool.h>

// Call it with signals blocked. Made on first use, it could find no descriptor or thread left.
void background_start(void);
// Runs `work` on the disk thread after all earlier work, and then `done` on the event loop.
void background_run(void (*work)(void *job), void (*done)(void *job), void *job);
// The same on a thread of its own, for work that waits. False if none can be started.
bool background_run_apart(void (*work)(void *job), void (*done)(void *job), void *job);
// For any thread: runs `action` on the event loop, after all that the thread posted earlier.
void background_post(void (*action)(void *user), void *user);
// Waits for the work of background_run, and runs what is to follow it.
void background_finish(void);
