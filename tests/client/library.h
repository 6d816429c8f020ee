// What the library's tests share. All results are kept (fixture.h).
#pragma once

#include "support/session.h"

#include <nfcsec.h>

#define KEEP_OBJECT(object) KEEP(object, g_object_unref)

// For the callback and user_data of an _async function.
struct pending {
    GAsyncResult *result;
};
struct pending *pending_new(void);
void pending_done(GObject *source, GAsyncResult *result, void *pending);
GAsyncResult *pending_await(struct pending *pending);

// Where a call puts its error. The asserts look at it, and clear it.
extern GError *failure;
#define ASSERT_OK(call) ck_assert_msg(call, "%s", failure ? failure->message : "no error is set")
#define ASSERT_FAILS(call, token) assert_failed(!(call), token)
// Returns the message.
const char *assert_failed(bool failed, const char *token);

GBytes *bytes_of(struct span octets);
struct span span_of(GBytes *bytes);
NfcsecOptions *with_timeout(int milliseconds);
NfcsecClient *library_client(const struct device *device);
// Returns once the daemon has handled all that the client has asked.
void library_settle(NfcsecClient *client);

// A bus that starts this command for the daemon's name. It listens on `socket` in the directory.
struct process *start_activating_bus(const char *directory, const char *command);
// A bus with the limits of a system bus. `rules` are added to a policy that allows all.
const char *stock_bus_start(const char *rules);
// On reader 1 it is the initiator, and else the target.
struct device *device_start_on(const char *address, struct sim *sim, unsigned reader);

struct end {
    NfcsecClient *client;
    NfcsecSession *session;
};

struct ends {
    struct pair pair;
    struct end a; // the Sender
    struct end b;
};

// `service` is NULL for no session yet.
struct ends ends_start(const char *service);
struct ends ends_start_in(struct sim *sim, const char *bus_of_a, const char *service);
// For two clients that are there already. `options` go to both.
void ends_establish(struct ends *ends, const char *service, guint8 suite, NfcsecOptions *options);
void await_close(NfcsecSession *session, const char *reason);

void assert_receives(NfcsecSession *session, struct span message);
void send_now(NfcsecSession *session, struct span message);
struct pending *start_send(NfcsecSession *session, struct span message, GCancellable *cancellable);
struct pending *start_receive(NfcsecSession *session, int timeout, GCancellable *cancellable);
GBytes *await_receive(NfcsecSession *session, struct pending *receive);
