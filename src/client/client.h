#pragma once

#include "client/object.h"

struct _NfcsecClient {
    GObject parent;
    GMainContext *context; // for its signals
    GDBusConnection *connection;
    guint subscriptions[2];
    char *owner; // the daemon's unique name; for the worker alone
    // The worker takes the lock to change these, and other threads to read them.
    GMutex lock;
    struct record *manager; // NULL while the daemon is away
    GPtrArray *records;
};

// Until the end of the block.
#define LOCK_CLIENT(client)                                                                        \
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&(client)->lock)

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
