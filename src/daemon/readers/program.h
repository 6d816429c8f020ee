// The worker's executable. It is held open, so that an upgrade does not reach a running daemon.
#pragma once

#include "reader/problem.h"

#include <sys/types.h>

// Starts a worker with this socket. `device` may be NULL.
MUST_USE bool program_run(pid_t *pid, const char *device, int socket, struct problem *problem);
// A worker has refused the daemon's stamp. The file is looked for anew the next time.
void program_mismatched(struct problem *problem);
// Fills `problem` for a call that failed with this errno, and is false.
bool program_cannot_start(int cause, struct problem *problem);
