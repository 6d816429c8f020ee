// The objects on the bus: their paths, who sees them, and who gets their signals.
#pragma once

#include "daemon/bus/client.h"

// Defines a getter for a vtable. `self` is the object's user, for use in `value`.
#define PROPERTY_GETTER(name, type, signature, value)                                              \
    static int name(sd_bus *bus, const char *path, const char *interface, const char *property,    \
                    sd_bus_message *reply, void *user, sd_bus_error *unused)                       \
    {                                                                                              \
        G_GNUC_UNUSED const struct type *self = user;                                              \
        return sd_bus_message_append(reply, signature, value);                                     \
    }

enum object_kind {
    OBJECT_MANAGER,
    OBJECT_READER,
    OBJECT_SESSION,
    OBJECT_DOCUMENT,
    OBJECT_KINDS,
};

struct object_class {
    const char *interface;
    const char *path_stem; // NULL for the one at BUS_ROOT
    const sd_bus_vtable *vtable;
};

struct object {
    enum object_kind kind;
    const struct object_class *class;
    void *user; // what the vtable's handlers get
    char *path;
    uid_t owner; // UID_NONE: everybody sees it
    bool was_public;
    GHashTable *followers; // names of the connections that get its signals
};

// `classes` must last until the stop.
void objects_start(const struct object_class *const classes[OBJECT_KINDS]);
void objects_stop(void);

// Gives it a path that was never used.
struct object *object_new(enum object_kind kind, void *user, uid_t owner);
// Tells all who see it that it is there, with its properties.
void object_announce(const struct object *object);
void object_free(struct object *object);
struct object *object_find(const char *path);

// From now on only `owner` and root see the object.
void object_claim(struct object *object, uid_t owner);
bool object_visible_to(const struct object *object, uid_t uid);
// Gives the client the object's signals, if it is the owner's.
void object_follow(struct object *object, const struct client *client);

void object_signal(const struct object *object, const char *member, const char *types, ...);
// Tells all who see the object the values of its properties that can change.
void object_changed(const struct object *object);
