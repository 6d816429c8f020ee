// One run of a command, in a process group of its own, with pipes as its standard input and output.
// One thread may read while another writes.
#pragma once

#include "base/secret.h"
#include "cli/keeper.h"

#include <gio/gio.h>

struct job {
    pid_t pid; // 0 if it was not started
    int pidfd;
    int64_t deadline;

    int input;
    struct keeper keeper;
    bool input_whole;
    bool input_dropped; // some of it, because nobody took it

    int output;
    bool exited;
    int status; // then: the exit status, or 128 and the number of the signal
    int unread; // then: what is left of its output
};

// Whether there is such a program.
MUST_USE bool job_check(const char *program, GError **error);
// `deadline` is on the monotonic clock.
MUST_USE bool job_start(struct job *job, char **argv, char **environment, int64_t deadline,
                        GError **error);

// No octets mean the end. The cancellable counts only while the pipe is full.
MUST_USE bool job_write(struct job *job, struct span data, GCancellable *cancellable,
                        GError **error);
// Gives no octets once the command has exited, and all that it wrote until then has been read.
MUST_USE bool job_read(struct job *job, struct secret *chunk, GCancellable *cancellable,
                       GError **error);

// A command that has all of its input may run to its end, until the deadline or the cancellable.
// Any other is killed with its group.
void job_finish(struct job *job, GCancellable *cancellable);
