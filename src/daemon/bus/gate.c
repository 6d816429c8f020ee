#include "daemon/bus/gate.h"

#include "daemon/bus/authorize.h"
#include "daemon/bus/object.h"
#include "daemon/bus/weigh.h"
#include "daemon/core/loop.h"

enum {
    CALL_WEIGHT_MAX = 128 * 1024,
    HELD_WEIGHT_PER_USER_MAX = 16 * 1024 * 1024,
    // The system bus lets us await 128 replies, and one user must not take them all.
    QUESTIONS_PER_USER_MAX = 4,
};

static const struct error too_many = {ERROR_BUSY,
                                      "too many of your calls are waiting; wait for their replies"};

static sd_bus_slot *filter;

struct load {
    size_t weight;
    unsigned questions;
};

// Until a client's uid is known, it is counted on its own.
static struct load load_of_user(const struct client *client)
{
    struct load load = {0};
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next) {
        const struct client *other = item->data;
        if (other == client || (other->uid == client->uid && client->uid != UID_NONE)) {
            load.weight += other->held_weight;
            load.questions += other->question != NULL;
        }
    }
    return load;
}

static void drop_first(struct client *client)
{
    struct held_call *first = g_queue_pop_head(&client->held);
    client->held_weight -= first->weight;
    client->first_released = false;
    held_call_free(first);
}

static struct held_call *first_of(const struct client *client)
{
    return client->held.head ? client->held.head->data : NULL;
}

static void refuse_first(struct client *client, const struct error *error)
{
    bus_reply_error(first_of(client)->message, error);
    drop_first(client);
}

// sd-bus then dispatches it anew, through on_message. That fails once the bus has gone.
static void release_first(struct client *client)
{
    client->first_released = true;
    if (sd_bus_enqueue_for_read(bus_get(), first_of(client)->message) < 0)
        refuse_first(client, &too_many);
}

static int on_polkit_answer(sd_bus_message *reply, void *userdata, sd_bus_error *unused);

static void advance(struct client *client)
{
    struct held_call *first;
    while ((first = first_of(client)) && !client->question && !client->first_released) {
        struct error error;
        bool permitted = authorize(first->message, client->uid, &first->action, &error);
        if (permitted && !first->action)
            release_first(client);
        else if (permitted && load_of_user(client).questions >= QUESTIONS_PER_USER_MAX)
            return;
        else if (!permitted || !polkit_ask(client, first->action, on_polkit_answer, &error))
            refuse_first(client, &error);
    }
}

// Others first, so that a busy connection cannot starve the rest of its user's.
static void advance_others(void *user)
{
    const struct client *client = user;
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next)
        if (item->data != client && ((struct client *)item->data)->uid == client->uid)
            advance(item->data);
}

static int on_polkit_answer(sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
    struct client *client = userdata;
    struct error error;
    client->question = sd_bus_slot_unref(client->question);
    if (polkit_allowed(reply, client, first_of(client)->action, &error))
        release_first(client);
    else
        refuse_first(client, &error);
    advance_others(client);
    advance(client);
    return 0;
}

static int on_uid(sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
    struct client *client = userdata;
    client->question = sd_bus_slot_unref(client->question);
    uint32_t uid;
    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "u", &uid) < 0 ||
        uid == UID_NONE) {
        client_forget(client); // it has left already
        return 0;
    }
    client->uid = uid;
    // A question that is dropped with its client frees a place too.
    client_watch_start(&client->own_departure, client, advance_others, client);
    if (load_of_user(client).weight > HELD_WEIGHT_PER_USER_MAX)
        while (first_of(client))
            refuse_first(client, &too_many);
    advance(client);
    return 0;
}

static int hold(struct client *client, sd_bus_message *message)
{
    size_t weight = weigh_call(message, CALL_WEIGHT_MAX);
    if (weight > CALL_WEIGHT_MAX)
        return bus_reply_error(message, &(struct error){ERROR_TOO_LARGE,
                                                        "the call is larger than any that the "
                                                        "daemon takes; send at most 65536 octets"});
    if (load_of_user(client).weight + weight > HELD_WEIGHT_PER_USER_MAX)
        return bus_reply_error(message, &too_many);

    struct held_call *call = g_new(struct held_call, 1);
    *call = (struct held_call){.message = sd_bus_message_ref(message), .weight = weight};
    g_queue_push_tail(&client->held, call);
    client->held_weight += weight;
    if (client->uid != UID_NONE)
        advance(client);
    else if (!client->question)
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
    const char *granted = NULL;
    if (client->first_released && message == first_of(client)->message) {
        granted = first_of(client)->action;
        drop_first(client);
        advance(client);
    } else if (client->uid == UID_NONE || first_of(client)) {
        return hold(client, message);
    }

    // Also for a call that was held: its object may have got an owner meanwhile.
    struct error error;
    const char *action;
    if (!authorize(message, client->uid, &action, &error))
        return bus_reply_error(message, &error);
    if (action && action != granted)
        return hold(client, message);
    struct object *object = object_find(sd_bus_message_get_path(message));
    if (object)
        object_follow(object, client);
    return 0;
}

void gate_start(void)
{
    MUST(sd_bus_add_filter(bus_get(), &filter, on_message, NULL));
}

void gate_stop(const struct error *reason)
{
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next) {
        struct client *client = item->data;
        client->question = sd_bus_slot_unref(client->question);
        while (first_of(client))
            refuse_first(client, reason);
    }
    filter = sd_bus_slot_unref(filter);
}
