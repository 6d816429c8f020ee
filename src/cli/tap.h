// Waiting for a peer, for the commands that need one.
#pragma once

#include "cli/command.h"

struct tap {
    NfcsecClient *client;
    NfcsecSession *session;
    const char *new_key;     // the name, if it pairs; it then has no --suite and no --key
    const char *counterpart; // the other device's command, if that is not the same
    const char *service;
    uint8_t suite;
    char *mismatch; // what else the peer has asked for while we waited
    GCancellable *on_end;
    GError *daemon_gone;
};

// Ends the session, if there is one.
void tap_clear(struct tap *tap);
#define AUTO_TAP __attribute__((cleanup(tap_clear))) struct tap

// --suite and --key, which tap_wait obeys.
extern const GOptionEntry tap_entries[];

// Opens the client unless that is done, and waits until the other device runs the same command.
MUST_USE bool tap_wait(struct tap *tap, const char *service, GError **error);
// Parts of that, for a command that makes its own call. `key` is the value of --key, and the
// callback takes a struct waiting.
MUST_USE bool tap_choose_key(NfcsecOptions *options, const char *key, GError **error);
void tap_on_connected(GObject *client, GAsyncResult *result, void *data);
void tap_explain_missing_key(const char *key, GError **error);

void tap_note_fingerprint(const struct tap *tap);
JsonObject *tap_describe(const struct tap *tap);

// Cancels it when the session closes or the daemon goes. That takes a running main context.
void tap_cancel_on_end(struct tap *tap, GCancellable *cancellable);
// Says why that happened.
void tap_explain_end(const struct tap *tap, GError **error);
