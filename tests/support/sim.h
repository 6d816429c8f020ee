// A running nfcsec-sim. Readers count from 1, as in its commands.
#pragma once

#include "support/process.h"

struct sim {
    struct process *process;
    GPtrArray *devices;
    int trace;
    char *answer;
};

// The program in the build tree.
extern const char sim_program[];

// `flags` is NULL, or further arguments such as ARGV("--realtime").
struct sim *sim_start(unsigned readers, const char *const *flags);
// Demands a clean exit, and frees it.
void sim_stop(struct sim *sim);

// The reader's connection string, and the path in it.
const char *sim_device(const struct sim *sim, unsigned reader);
const char *sim_path(const struct sim *sim, unsigned reader);

// Returns the answer, which lasts until the next command.
const char *sim_command(struct sim *sim, const char *command);
// Demands the answer `ok`.
void sim_do(struct sim *sim, const char *command);
// Waits until the answer to `status` contains `text`, such as "2=listening".
void sim_await_status(struct sim *sim, const char *text);
// One count of `stats`: "activations", "exchanges" or "octets".
unsigned sim_count(struct sim *sim, const char *key);
// The trace's lines that start with `prefix`, such as "exchange". Free them with g_strfreev.
char **sim_trace(const struct sim *sim, const char *prefix);
