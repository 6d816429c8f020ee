// The serial speeds that a port must not be given again: one file a port in STATE/speeds, written
// before a step and removed once it has passed. A step can strand the chip until its power is cut,
// and that may cut ours. docs/speed.md has the format.
#pragma once

#include "base/error.h"
#include "base/span.h"

struct speed_note {
    uint32_t baud;    // 0 for no note
    uint32_t setting; // serial-speed at the time; 0 for auto
};

char *speed_note_path(const char *state_dir, const char *device);
// A file that cannot be understood counts as a note against any step.
struct speed_note speed_note_read(const char *path);
// Returns once it is on the disk. A `baud` of 0 removes it.
MUST_USE bool speed_note_write(const char *path, struct speed_note note);
