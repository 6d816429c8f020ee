// One thread for slow work. Syncing an SD card can take longer than a peer waits for its frame.
#pragma once

// Call it with signals blocked. Made on first use, it could find no descriptor or thread left.
void background_start(void);
// Runs `work` on that thread after all earlier work, and then `done` on the event loop.
void background_run(void (*work)(void *job), void (*done)(void *job), void *job);
// Waits for all work, and runs what is to follow it.
void background_finish(void);
