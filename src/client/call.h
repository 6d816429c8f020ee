// The one way in which the daemon is called.
#pragma once

#include "client/object.h"
#include "client/operation.h"
#include "client/options.h"

#define BUS_NAME "org.nfcsec"
#define MANAGER_PATH "/org/nfcsec"
#define MANAGER_INTERFACE "org.nfcsec.Manager"
#define READER_INTERFACE "org.nfcsec.Reader"
#define SESSION_INTERFACE "org.nfcsec.Session"
#define DOCUMENT_INTERFACE "org.nfcsec.Document"

// What cancelling does to a call that has gone out.
enum cancelling {
    CANCEL_NOTHING,      // it is short and has an effect, so the caller gets its result
    CANCEL_ONLY_WAITING, // the daemon goes on
    CANCEL_IN_DAEMON,    // by its cancel-id
};

struct call;

struct method {
    const char *interface;
    const char *name;
    const char *reply_signature;
    enum cancelling cancelling;
    bool starts_daemon;
    // These run in the worker, and each may be NULL.
    operation_step *start;                                  // must lead to call_send or an answer
    void (*answer)(struct call *call, GDBusMessage *reply); // for success; else the result is NULL
    void (*done)(struct call *call);                        // after any reply
};

struct call {
    struct operation operation;
    const struct method *method;
    NfcsecClient *client;
    NfcsecObject *object; // NULL for the manager
    char *cancel_id;
    GError *refusal;
    GVariant *arguments;
};

// `target` is the client or one of its objects.
struct call *call_new(const struct method *method, void *target, GCancellable *cancellable,
                      GAsyncReadyCallback callback, void *user_data);

// These make floating arguments. One that the bus could not carry makes the call fail.
GVariant *call_text(struct call *call, const char *text);
// Shares the memory of `text`, which includes the terminator.
GVariant *call_secret_text(struct call *call, GBytes *text);
GVariant *call_octets(struct call *call, GBytes *octets);
// `wanted` is a set of enum option.
GVariant *call_options(struct call *call, NfcsecOptions *options, unsigned wanted);

// `arguments` is a floating tuple, or NULL.
void call_launch(struct call *call, GVariant *arguments);
// False if the call was answered instead.
bool call_send(struct call *call);

// Steps for a struct method. The first is for ending an object, and succeeds once it is gone.
void call_start_unless_gone(struct operation *operation);
void call_answer_with_octets(struct call *call, GDBusMessage *reply);
