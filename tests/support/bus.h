// A private dbus-daemon, and clients of the nfcsecd on it. All results are kept (fixture.h).
#pragma once

#include "support/fixture.h"

#include <gio/gio.h>

#define BUS_NAME "org.nfcsec"
#define MANAGER "/org/nfcsec"
#define PROPERTIES "org.freedesktop.DBus.Properties"
#define OBJECT_MANAGER "org.freedesktop.DBus.ObjectManager"
#define NOBODY ((uid_t)65534)

// Returns its address. Every user may connect.
const char *bus_start(void);
// `rules` is the content of its configuration, but for where it listens.
const char *bus_start_with(const char *rules);

struct client {
    const char *address;
    GDBusConnection *connection;
    GAsyncQueue *arrivals;
    GPtrArray *signals;
    bool swaps_bytes; // its calls have the byte order that this machine has not
};

// It listens to all of the daemon's broadcasts.
struct client *client_new(const char *address);
// Only for a test that is running_as_root.
struct client *client_new_as(const char *address, uid_t uid);
// The dbus-daemon that it is connected to.
pid_t bus_process(const struct client *client);
bool client_sees_name(struct client *client, const char *name);
// Returns once the daemon has handled all that the client sent, and the client has all that the
// daemon sent until then.
void client_settle(struct client *client);
// Leaves the bus, and returns once the daemon has been told.
void client_leave(struct client *client);

// A member is written "Session.SendData", or in full if its interface is not the daemon's own.

struct call {
    const char *member;
    GDBusMessage *reply; // NULL while it waits
};

// Starts a call. The arguments are a tuple, as for g_variant_new_parsed.
struct call *call(struct client *client, const char *path, const char *member,
                  const char *arguments, ...);
// These wait for the reply.
GVariant *succeeds(struct call *call);
// Checks the error's name and the form of its message, which it returns.
const char *fails(struct call *call, const char *token);
// The error's D-Bus name, or "" for success.
const char *outcome(struct call *call);

GVariant *child(GVariant *container, size_t index);
// Demands the entry, in a dictionary of variants.
GVariant *entry(GVariant *dictionary, const char *key, const char *type);
bool has_entry(GVariant *dictionary, const char *key);
const char *string_of(GVariant *value);
struct span octets_of(GVariant *value);
// These two are floating, for `%@ay` and `%@a{sv}`. Options are written "'timeout': <uint32 0>".
GVariant *octets_value(struct span octets);
GVariant *options_value(const char *options);

GVariant *property(struct client *client, const char *path, const char *member);
const char *string_property(struct client *client, const char *path, const char *member);
void await_property(struct client *client, const char *path, const char *member, const char *value);
// The paths of the objects with this interface, such as "Reader", that the client is shown.
GPtrArray *list_objects(struct client *client, const char *interface);
// Waits for an object whose property has this value, and returns its path.
const char *await_object(struct client *client, const char *member, const char *value);

// The GDBusMessages of the daemon's signals so far. A NULL path or member matches all.
GPtrArray *signals_seen(struct client *client, const char *path, const char *member);
// Waits for the signal with this index among those that match, and returns its arguments.
GVariant *await_signal(struct client *client, const char *path, const char *member, unsigned index);
