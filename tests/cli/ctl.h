// Runs of nfcsecctl from the build tree, in the C locale. All results are kept (fixture.h).
#pragma once

#include "support/session.h"

#include <json-glib/json-glib.h>

extern const char ctl_program[];

struct run {
    struct process *process; // NULL once it has ended
    const char *out_path, *err_path;
    // Set by ctl_end.
    int status;
    struct span out;
    const char *text; // `out` as a string
    const char *err;
};

// `words` is shell text, so it may redirect. `device` may be NULL: then there is no bus. Standard
// input is a pipe from the test, which stays open unless `words` says otherwise.
struct run *ctl_start(const struct device *device, const char *words);
// The same, with these NAME=value words before the program.
struct run *ctl_start_with(const struct device *device, const char *environment, const char *words);
// Runs it on a new terminal, whose other end is `*master`.
struct run *ctl_start_on_terminal(const struct device *device, const char *words, int *master);
// Reads the screen until it shows `part`, and returns all that was read.
const char *terminal_await(int master, const char *part);
void terminal_type(int master, const char *keys);
// NAME=value words that select the German messages.
const char *in_german(void);
// Shell text that makes these octets the standard input.
const char *input_of(struct span octets);

void ctl_await_out(const struct run *run, const char *part);
void ctl_await_err(const struct run *run, const char *part);
struct run *ctl_end(struct run *run);
// These wait for the end.
struct run *ctl_succeeds(struct run *run);
// Demands the status, and that the last line on standard error starts with the token.
struct run *ctl_fails(struct run *run, int status, const char *token);
#define CTL_OK(device, words) ctl_succeeds(ctl_start(device, words))
#define CTL_FAILS(device, words, status, token) ctl_fails(ctl_start(device, words), status, token)

// What a JSONPath selects in `json`, as compact JSON without the list around it.
const char *json_at(const char *json, const char *path);
// HKDF-SHA256 by GLib's HMAC, so that it does not share OpenSSL's mistakes or ours.
struct span reference_hkdf(struct span input, struct span salt, const char *info, size_t size);
