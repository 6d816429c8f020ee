#include "daemon/gate.h"

#include "daemon/authorize.h"
#include "daemon/loop.h"
#include "daemon/object.h"

enum {
    HELD_MAX = 4096
};

static sd_bus_slot *filter;

static void release_next(struct client *client)
{
    if (client->held.head && !client->question) {
        client->first_released = true;
        MUST(sd_bus_enqueue_for_read(bus_get(), g_queue_peek_head(&client->held)));
    }
}

static int on_uid(sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
    struct client *client = userdata;
    client->question = sd_bus_slot_unref(client->question);
    if (sd_bus_message_is_method_error(reply, NULL) ||
        sd_bus_message_read(reply, "u", &client->uid) < 0 || client->uid == UID_NONE)
        client_forget(client); // it has left already
    else
        release_next(client);
    return 0;
}

static int hold(struct client *client, sd_bus_message *call)
{
    if (client->held.length >= HELD_MAX)
        return bus_reply_error(call,
                               &(struct error){ERROR_BUSY, "too many of your calls are "
                                                           "waiting; wait for their replies"});
    g_queue_push_tail(&client->held, sd_bus_message_ref(call));
    if (client->uid == UID_NONE && !client->question)
        sd_bus_call_method_async(bus_get(), &client->question, "org.freedesktop.DBus",
                                 "/org/freedesktop/DBus", "org.freedesktop.DBus",
                                 "GetConnectionUnixUser", on_uid, client, "s", client->name);
    return 1;
}

static int on_message(sd_bus_message *message, void *userdata, sd_bus_error *unused)
{
    if (!sd_bus_message_is_method_call(message, NULL, NULL))
        return 0;
    // Also a call that is refused may hold a key.
    MUST(sd_bus_message_sensitive(message));
    if (!sd_bus_message_get_sender(message))
        return 1;

    struct client *client = client_of(message);
    if (client->first_released && message == g_queue_peek_head(&client->held)) {
        sd_bus_message_unref(g_queue_pop_head(&client->held));
        client->first_released = false;
        release_next(client);
    } else if (client->uid == UID_NONE || client->held.head) {
        return hold(client, message);
    }

    struct error error;
    if (!authorize(message, client->uid, &error))
        return bus_reply_error(message, &error);
    struct object *object = object_find(sd_bus_message_get_path(message));
    if (object)
        object_follow(object, client);
    return 0;
}

void gate_start(void)
{
    MUST(sd_bus_add_filter(bus_get(), &filter, on_message, NULL));
}

void gate_stop(void)
{
    filter = sd_bus_slot_unref(filter);
}
