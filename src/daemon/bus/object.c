#include "daemon/bus/object.h"

#include "daemon/core/loop.h"

#include <inttypes.h>
#include <malloc.h>

#define MANAGER_INTERFACE "org.freedesktop.DBus.ObjectManager"

static const struct object_class *const *class_of_kind;
static GHashTable *objects; // by path
static struct timer trim_timer;

static int find_user(sd_bus *bus, const char *path, const char *interface, void *class,
                     void **found, sd_bus_error *unused)
{
    const struct object *object = object_find(path);
    if (!object || object->class != class)
        return 0;
    *found = object->user;
    return 1;
}

// Serves GetManagedObjects and Introspect, so it lists only what their caller may see.
static int list_paths(sd_bus *bus, const char *prefix, void *userdata, char ***paths,
                      sd_bus_error *unused)
{
    uid_t caller = client_of(sd_bus_get_current_message(bus))->uid;
    g_autoptr(GStrvBuilder) visible = g_strv_builder_new();
    GHashTableIter each;
    g_hash_table_iter_init(&each, objects);
    for (struct object *object; g_hash_table_iter_next(&each, NULL, (void **)&object);)
        if (object->class->path_stem && object_visible_to(object, caller))
            g_strv_builder_add(visible, object->path);
    *paths = g_strv_builder_end(visible);
    return 0;
}

void objects_start(const struct object_class *const classes[OBJECT_KINDS])
{
    class_of_kind = classes;
    objects = g_hash_table_new(g_str_hash, g_str_equal);
    MUST(sd_bus_add_object_manager(bus_get(), NULL, BUS_ROOT));
    MUST(sd_bus_add_node_enumerator(bus_get(), NULL, BUS_ROOT, list_paths, NULL));
    for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
        MUST(sd_bus_add_fallback_vtable(bus_get(), NULL, BUS_ROOT, classes[kind]->interface,
                                        classes[kind]->vtable, find_user, (void *)classes[kind]));
}

void objects_stop(void)
{
    timer_clear(&trim_timer);
    g_clear_pointer(&objects, g_hash_table_unref);
}

// The random part keeps a path from an earlier run of the daemon from naming a new object.
static char *new_path(const char *stem)
{
    static uint32_t run;
    static uint64_t count;
    if (count == 0)
        run = g_random_int();
    return g_strdup_printf(BUS_ROOT "/%s_%08" PRIx32 "_%" PRIu64, stem, run, ++count);
}

// A NULL destination broadcasts.
static sd_bus_message *new_signal(const char *destination, const char *path, const char *interface,
                                  const char *member)
{
    sd_bus_message *signal = NULL;
    if (sd_bus_message_new_signal(bus_get(), &signal, path, interface, member) >= 0 && destination)
        MUST(sd_bus_message_set_destination(signal, destination));
    return signal;
}

// Appends an a{sv} of the properties that have all of `flags`.
static void append_properties(sd_bus_message *signal, const struct object *object, uint64_t flags)
{
    sd_bus_message_open_container(signal, 'a', "{sv}");
    for (const sd_bus_vtable *entry = object->class->vtable; entry->type != _SD_BUS_VTABLE_END;
         entry++) {
        if (entry->type != _SD_BUS_VTABLE_PROPERTY || (entry->flags & flags) != flags)
            continue;
        sd_bus_message_open_container(signal, 'e', "sv");
        sd_bus_message_append(signal, "s", entry->x.property.member);
        sd_bus_message_open_container(signal, 'v', entry->x.property.signature);
        entry->x.property.get(bus_get(), object->path, object->class->interface,
                              entry->x.property.member, signal, object->user, NULL);
        sd_bus_message_close_container(signal);
        sd_bus_message_close_container(signal);
    }
    sd_bus_message_close_container(signal);
}

static void send_added(const struct object *object, const char *destination)
{
    sd_bus_message *signal =
        new_signal(destination, BUS_ROOT, MANAGER_INTERFACE, "InterfacesAdded");
    sd_bus_message_append(signal, "o", object->path);
    sd_bus_message_open_container(signal, 'a', "{sa{sv}}");
    sd_bus_message_open_container(signal, 'e', "sa{sv}");
    sd_bus_message_append(signal, "s", object->class->interface);
    append_properties(signal, object, 0);
    sd_bus_message_close_container(signal);
    sd_bus_message_close_container(signal);
    bus_send(signal);
}

static void send_removed(const struct object *object, const char *destination)
{
    sd_bus_message *signal =
        new_signal(destination, BUS_ROOT, MANAGER_INTERFACE, "InterfacesRemoved");
    sd_bus_message_append(signal, "oas", object->path, 1, object->class->interface);
    bus_send(signal);
}

static void send_changed(const struct object *object, const char *destination)
{
    sd_bus_message *signal = new_signal(destination, object->path,
                                        "org.freedesktop.DBus.Properties", "PropertiesChanged");
    sd_bus_message_append(signal, "s", object->class->interface);
    append_properties(signal, object, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE);
    sd_bus_message_append(signal, "as", 0);
    bus_send(signal);
}

typedef void notice(const struct object *object, const char *destination);

static void tell_clients(const struct object *object, bool who_see_it, notice *send)
{
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next) {
        const struct client *client = item->data;
        if (client->uid != UID_NONE && object_visible_to(object, client->uid) == who_see_it)
            send(object, client->name);
    }
}

// sd-bus can only broadcast these signals, and that would show users each other's objects.
static void tell_viewers(const struct object *object, notice *send)
{
    if (object->owner == UID_NONE)
        send(object, NULL);
    else
        tell_clients(object, true, send);
}

struct object *object_new(enum object_kind kind, void *user, uid_t owner)
{
    const struct object_class *class = class_of_kind[kind];
    struct object *object = g_new(struct object, 1);
    *object = (struct object){
        .kind = kind,
        .class = class,
        .user = user,
        .path = class->path_stem ? new_path(class->path_stem) : g_strdup(BUS_ROOT),
        .owner = owner,
        .was_public = owner == UID_NONE,
        .followers = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
    g_hash_table_insert(objects, object->path, object);
    return object;
}

void object_announce(const struct object *object)
{
    tell_viewers(object, send_added);
}

// After a burst of sessions, malloc would otherwise keep their memory for good. Locked memory can
// only shrink at its end; unlocking it for this would let secrets reach swap.
static void give_memory_back(void *unused)
{
    malloc_trim(0);
}

void object_free(struct object *object)
{
    if (object->class->path_stem && object->was_public)
        send_removed(object, NULL);
    else if (object->class->path_stem)
        tell_viewers(object, send_removed);
    g_hash_table_remove(objects, object->path);
    g_hash_table_unref(object->followers);
    g_free(object->path);
    g_free(object);
    timer_start(&trim_timer, SECONDS(1), give_memory_back, NULL);
}

struct object *object_find(const char *path)
{
    return g_hash_table_lookup(objects, path);
}

void object_claim(struct object *object, uid_t owner)
{
    object->owner = owner;
    tell_clients(object, false, send_removed);
}

bool object_visible_to(const struct object *object, uid_t uid)
{
    return object->owner == UID_NONE || object->owner == uid || uid == 0;
}

static gboolean has_left(void *name, void *value, void *unused)
{
    return client_find(name) == NULL;
}

void object_follow(struct object *object, const struct client *client)
{
    if (client->uid != object->owner || g_hash_table_contains(object->followers, client->name))
        return;
    g_hash_table_foreach_remove(object->followers, has_left, NULL);
    g_hash_table_add(object->followers, g_strdup(client->name));
}

void object_signal(const struct object *object, const char *member, const char *types, ...)
{
    g_hash_table_foreach_remove(object->followers, has_left, NULL);
    GHashTableIter each;
    g_hash_table_iter_init(&each, object->followers);
    for (const char *name; g_hash_table_iter_next(&each, (void **)&name, NULL);) {
        sd_bus_message *signal = new_signal(name, object->path, object->class->interface, member);
        va_list arguments;
        va_start(arguments, types);
        sd_bus_message_appendv(signal, types, arguments);
        va_end(arguments);
        bus_send(signal);
    }
}

void object_changed(const struct object *object)
{
    tell_viewers(object, send_changed);
}
