// A process that keeps a command from seeing the end of input that was cut off, even if we are
// killed. It holds a copy of the pipe's writing end. Once our end of its lifeline closes, it kills
// the command's process group, and stays for as long as anybody could still read.
#pragma once

#include "base/span.h"

#include <sys/types.h>

struct keeper {
    pid_t pid; // 0 without one
    int lifeline;
};

// Sets errno if it fails.
MUST_USE bool keeper_start(struct keeper *keeper, int input);
// For the command's process to call before exec, once it leads a group. Async-signal-safe.
MUST_USE bool keeper_enrol(const struct keeper *keeper);
// Ends the keeper without harm to the command.
void keeper_dismiss(struct keeper *keeper);
// Sets the keeper off, as our death would. Returns its pid, to be reaped.
pid_t keeper_trip(struct keeper *keeper);
