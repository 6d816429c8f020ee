// The one way in which the daemon is called.
#pragma once

#include "client/client.h"
#include "client/operation.h"

#define DRIVER "org.freedesktop.DBus"
#define PEER_INTERFACE DRIVER ".Peer"
#define BUS_NAME "org.nfcsec"
#define MANAGER_PATH "/org/nfcsec"
#define MANAGER_INTERFACE "org.nfcsec.Manager"
#define READER_INTERFACE "org.nfcsec.Reader"
#define SESSION_INTERFACE "org.nfcsec.Session"
#define DOCUMENT_INTERFACE "org.nfcsec.Document"

// What cancelling does. A call that has not gone out is dropped, unless it is CANCEL_NOTHING.
enum cancelling {
    CANCEL_UNTIL_OUT,    // it is short and cannot be undone, so the user gets the true result
    CANCEL_IN_DAEMON,    // a Cancel with its cancel-id, and the reply is awaited for a moment
    CANCEL_ONLY_WAITING, // the daemon goes on
    CANCEL_NOTHING,      // the wait ends, but the call is made all the same
};

enum stage {
    STAGE_NEW,  // before call_send
    STAGE_HELD, // until the daemon is there and its lane has room
    STAGE_OUT,
    STAGE_OVER,
};

struct call;

struct method {
    const char *interface;
    const char *name;
    const char *reply_signature;
    enum cancelling cancelling;
    enum lane lane;
    bool starts_daemon;
    // These run in the worker, and each may be NULL.
    operation_step *start; // must lead to call_send or an answer
    // For success, also if the user has stopped waiting. Without it the result is NULL.
    void (*answer)(struct call *call, GDBusMessage *reply);
    // After the reply, or when the call is dropped. It still has the stage that it had reached.
    void (*done)(struct call *call);
};

struct call {
    struct operation operation;
    const struct method *method;
    // NULL while it is out and nobody waits for it, so that it does not keep a freed client alive.
    NfcsecClient *client;
    GWeakRef weak_client;
    struct record *record; // NULL for the manager
    char *cancel_id;
    guint32 timeout_ms; // G_MAXUINT32 for none
    GError *refusal;
    GVariant *arguments;

    enum stage stage;
    GSource *deadline;
    GSource *grace;
    guint grace_ms;
};

// `target` is the client or one of its objects.
struct call *call_new(const struct method *method, void *target, GCancellable *cancellable,
                      GAsyncReadyCallback callback, void *user_data);
// `arguments` is a floating tuple, or NULL.
void call_launch(struct call *call, GVariant *arguments);

// The rest is for the worker.
void call_send(struct call *call);
// Answers in the daemon's stead, and withdraws the call as far as that can be done.
void call_preempt(struct call *call, void *result, GDestroyNotify destroy);
// Fails the calls that were held for a daemon that has gone, or did not come.
void calls_fail_held(NfcsecClient *client, const GError *why);

// Steps for a struct method. The first is for ending an object, and succeeds once it is gone.
void call_start_unless_gone(struct operation *operation);
void call_answer_with_octets(struct call *call, GDBusMessage *reply);
