// A record is what is known of one of the daemon's objects. The client owns the records, and an
// NfcsecObject owns its client, so there is no cycle, and a secret goes with the user's reference.
#pragma once

#include <nfcsec.h>
#include <stdbool.h>

struct channel;

// A session's messages on their way to the daemon; see sending.c.
struct outbox {
    GQueue waiting;
    unsigned out;
    GQueue terminations; // that wait for the messages, or for the one that is out
    bool termination_out;
    bool advancing;
};

struct record {
    char *path;
    GType type;
    GWeakRef object;
    // These three are reached through the functions below.
    GHashTable *properties;
    GHashTable *changes; // the names for which the object has not yet emitted notify
    GSource *bell;
    // The rest is for the worker alone.
    GError *end;    // why the session is over
    bool gone;      // it is no longer on the bus, and `end` is set
    int long_calls; // how many are out in LANE_LONG
    struct outbox outbox;
    struct channel *channel;
    GQueue receives, reads; // the calls of RetrieveData and ReadFile that have no reply yet
    GQueue unclaimed;       // messages that came after their receive had been cancelled
};

struct _NfcsecObject {
    GObject parent;
    NfcsecClient *client;
    struct record *record;
};

struct _NfcsecObjectClass {
    GObjectClass parent;
};

struct record *record_new(const char *path, GType type);
void record_unref(void *record);
// Takes in an a{sv}. True if that changed anything.
bool record_update(struct record *record, GVariant *properties);
// Has the object notify the properties that follow `name`, as record_update does.
void record_note_change(struct record *record, const char *name);
// NULL unless it is there with that type.
GVariant *record_dup(struct record *record, const char *name, const GVariantType *type);
// For an `s` or an `o`. The text is interned, so that no thread can take it away.
const char *record_text(struct record *record, const char *name);
// For a `y` or a `u`.
guint32 record_number(struct record *record, const char *name);
// The one NfcsecObject that stands for it, with a new reference. `context` is the client's.
void *record_dup_object(struct record *record, NfcsecClient *client, GMainContext *context);
