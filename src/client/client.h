#pragma once

#include "client/object.h"

// The bus limits the replies that a connection awaits. Each lane has a share, so that calls which
// wait cannot keep out those that would end their wait.
enum lane {
    LANE_BRIEF,  // also SendData and Terminate, of which a session has few out
    LANE_LONG,   // waits for a peer, a card or a message
    LANE_URGENT, // ends an object's other calls, and so overtakes them
    LANE_COUNT,
};

// A client's calls; see call.c.
struct traffic {
    GQueue held;
    int out[LANE_COUNT];
    int long_calls; // the manager's share of out[LANE_LONG]
    bool starting_daemon;
    bool advancing;
};

// See models.c.
struct model {
    GWeakRef store;
    GSource *bell; // under the client's lock
};

// See opening.c.
struct initialization {
    GQueue waiting;
    bool over;
    GError *error;
};

struct _NfcsecClient {
    GObject parent;
    GMainContext *context; // for its signals
    GSource *version_bell;
    char *bus;
    bool daemon_optional;
    GDBusConnection *connection;
    guint subscriptions[2];
    // These three are for the worker alone.
    char *owner; // the daemon's unique name
    struct traffic traffic;
    struct initialization initialization;
    // The worker takes the lock to change these, and other threads to read them.
    GMutex lock;
    struct record *manager; // NULL while the daemon is away
    GPtrArray *records;
    struct model readers, sessions;
};

// Until the end of the block.
#define LOCK_CLIENT(client)                                                                        \
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&(client)->lock)

// For a callback that must not keep the client alive, which may be freed in any thread at any time.
GWeakRef *client_weak_new(NfcsecClient *self);
void client_weak_free(void *weak);

// The client's interfaces, which opening.c implements.
void opening_init_initable(GInitableIface *interface);
void opening_init_async_initable(GAsyncInitableIface *interface);

// The objects of that type, oldest first.
GPtrArray *client_list(NfcsecClient *self, GType type);
// Under the lock, when a record has come or gone.
void client_note_records(NfcsecClient *self);

enum client_signal {
    SIGNAL_OBJECT_ADDED,
    SIGNAL_OBJECT_CHANGED,
    SIGNAL_OBJECT_REMOVED,
    SIGNAL_DAEMON_APPEARED,
    SIGNAL_DAEMON_VANISHED,
    SIGNAL_COUNT,
};

// `record` or `error` is the signal's argument, if it has one.
void client_emit(NfcsecClient *self, enum client_signal signal, struct record *record,
                 const GError *error);
