// A child process of a test. It dies with the test, and whatever goes wrong fails the test.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <sys/types.h>

// Far above what anything needs, so that only a hang reaches it.
#define PROCESS_DEADLINE_MS 20000

struct process {
    pid_t pid;
    char *name;
    int input;  // its standard input
    int output; // its standard output
    GString *unread;
};

struct process_options {
    const char *const *environment; // further NAME=value strings, ending in NULL
    bool merge_stderr;              // else it goes to the test's own
};

// `argv` ends in NULL, and its first word is looked up in PATH. `options` may be NULL.
struct process *process_start(const char *const *argv, const struct process_options *options);

#define ARGV(...) ((const char *const[]){__VA_ARGS__, NULL})

void process_write(struct process *process, const char *text);
void process_close_input(struct process *process);

// These return text for the caller to free.
// The next line without its end, or NULL at the end of the output.
char *process_read_line(struct process *process);
// Skips to the first line that contains `text`.
char *process_await_line(struct process *process, const char *text);
// All up to the end of the output.
char *process_read_all(struct process *process);

// These free the process.
// Waits for its end. Returns its exit status, or 128 and the number of the signal that killed it.
int process_wait(struct process *process);
// Sends SIGTERM and demands status 0, which a sanitizer's report would change.
void process_stop(struct process *process);
void process_kill(struct process *process);

// Runs a program to its end, with no input. Returns as process_wait does, and gives both output
// streams in `output`.
int process_run(const char *const *argv, const char *const *environment, char **output);
