#include "daemon/bus/gate.h"

#include "daemon/bus/authorize.h"
#include "daemon/bus/call.h"
#include "daemon/bus/held.h"
#include "daemon/bus/object.h"
#include "daemon/bus/polkit.h"
#include "daemon/bus/vet.h"
#include "daemon/core/log.h"

#define POLKIT_PATIENCE SECONDS(10)

static const struct error unnamed = {ERROR_BUSY,
                                     "the bus did not say in time who is calling; call again"};

static sd_bus_slot *filter;

// sd-bus then dispatches it anew, through on_message. That fails once the bus has gone.
static void release_first(struct client *client)
{
    timer_clear(&client->patience);
    held_first(client)->released = true;
    if (sd_bus_enqueue_for_read(bus_get(), held_first(client)->message) < 0)
        held_remove(client, client->held.head, NULL);
}

static void on_polkit_too_slow(void *user);

static enum action first_of(unsigned actions)
{
    return 1U << g_bit_nth_lsf(actions, -1);
}

static void advance(struct client *client)
{
    if (client->doubted)
        polkit_ask(client, first_of(client->doubted));
    for (struct held_call *first;
         client->uid != UID_NONE && (first = held_first(client)) && !first->released;) {
        struct error error;
        if (!authorize(first->message, client->uid, &first->needed, &error)) {
            held_remove(client, client->held.head, &error);
        } else if (!(first->needed & ~first->granted)) {
            release_first(client);
        } else {
            if (!client->patience.source)
                timer_start(&client->patience, POLKIT_PATIENCE, on_polkit_too_slow, client);
            polkit_ask(client, first_of(first->needed & ~first->granted));
            return;
        }
    }
}

// The calls behind the first would fare no better.
static void on_polkit_too_slow(void *user)
{
    struct client *client = user;
    struct error slow, unused;
    polkit_missing(client->uid, "it does not answer", &slow);
    for (GList *place = client->held.head, *next; place; place = next) {
        struct held_call *call = place->data;
        next = place->next;
        if (authorize(call->message, client->uid, &call->needed, &unused) && call->needed)
            held_remove(client, place, &slow);
    }
    advance(client);
}

static int by_last_answer(const void *one, const void *other)
{
    uint64_t first = ((const struct client *)one)->answered_at;
    uint64_t second = ((const struct client *)other)->answered_at;
    return (first > second) - (first < second);
}

// In turn, so that a busy connection cannot starve the rest of its user's.
static void advance_all(void)
{
    g_autoptr(GList) clients = g_list_sort(clients_list(), by_last_answer);
    for (const GList *item = clients; item; item = item->next)
        advance(item->data);
}

static void on_polkit_answer(struct client *client, enum action action, const struct error *refusal)
{
    bool doubted = client->doubted & action;
    client->doubted &= ~action;
    client->answered_at = loop_now();
    if (doubted && refusal)
        calls_revoke(client, action, refusal);

    struct held_call *first = held_first(client);
    if (!first || first->released || !(first->needed & action))
        return;
    if (refusal)
        held_remove(client, client->held.head, refusal);
    else if ((first->granted |= action) == first->needed)
        release_first(client);
}

static void on_polkit_changed(void)
{
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next)
        if (held_first(item->data))
            held_first(item->data)->granted = ACTION_NONE;
    calls_doubt_all();
    advance_all();
}

static bool is_cancel(sd_bus_message *message)
{
    const char *interface = sd_bus_message_get_interface(message);
    return sd_bus_message_is_method_call(message, NULL, "Cancel") &&
           (!interface || strcmp(interface, BUS_NAME ".Manager") == 0) &&
           strcmp(sd_bus_message_get_path(message), BUS_ROOT) == 0 &&
           sd_bus_message_has_signature(message, "s");
}

int gate_cancel(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    uid_t uid = client_of(message)->uid;
    const char *id = "";
    sd_bus_message_read(message, "s", &id); // vet_call has seen that this works
    bool found = calls_cancel(uid, id);
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next) {
        struct client *client = item->data;
        if (client->uid == uid && held_cancel(client, id)) {
            found = true;
            advance(client);
        }
    }
    return found ? bus_reply_empty(message)
                 : bus_reply_error(message,
                                   &(struct error){ERROR_INVALID_ARGUMENT,
                                                   "none of your waiting calls has this "
                                                   "cancel-id; it may have finished already"});
}

static int on_uid(sd_bus_message *reply, void *userdata, sd_bus_error *unused)
{
    struct client *client = userdata;
    client->naming = sd_bus_slot_unref(client->naming);
    uint32_t uid;
    if (sd_bus_message_is_method_error(reply, NULL) ||
        g_strcmp0(sd_bus_message_get_sender(reply), BUS_DRIVER) != 0 ||
        sd_bus_message_read(reply, "u", &uid) < 0 || uid == UID_NONE) {
        static struct log_topic topic;
        if (!sd_bus_message_is_method_error(reply, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
            log_problem(&topic, &unnamed);
        held_refuse_all(client, &unnamed);
        client_forget(client);
        return 0;
    }
    // Its calls come to the gate again, now as that user's.
    GQueue early = client->held;
    g_queue_init(&client->held);
    client->held_weight = 0;
    client->uid = uid;
    for (struct held_call *call; (call = g_queue_pop_head(&early)); held_call_free(call))
        if (is_cancel(call->message))
            gate_cancel(call->message, NULL, NULL);
        else
            held_add(client, call->message, call->weight);
    advance(client);
    return 0;
}

static int hold(struct client *client, sd_bus_message *message, size_t weight)
{
    held_add(client, message, weight);
    advance(client);
    if (client->uid == UID_NONE && !client->naming &&
        sd_bus_call_method_async(bus_get(), &client->naming, BUS_DRIVER, "/org/freedesktop/DBus",
                                 BUS_DRIVER, "GetConnectionUnixUser", on_uid, client, "s",
                                 client->name) < 0)
        held_refuse_all(client, &unnamed);
    return 1;
}

// Also for a call that was held: its object may have got an owner meanwhile.
static int let_through(struct client *client, sd_bus_message *message, size_t weight,
                       unsigned granted)
{
    struct error error;
    if (!authorize(message, client->uid, &client->granted, &error))
        return bus_reply_error(message, &error);
    if (client->granted & ~granted)
        return hold(client, message, weight);
    struct object *object = object_find(sd_bus_message_get_path(message));
    if (object)
        object_follow(object, client);
    return 0;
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
    if (held_first(client) && held_first(client)->message == message) {
        struct held_call first = *held_first(client);
        held_remove(client, client->held.head, first.cancelled ? &call_cancelled : NULL);
        advance(client);
        return first.cancelled ? 1 : let_through(client, message, first.weight, first.granted);
    }
    size_t weight = vet_call(message);
    if (weight == 0)
        return 1;
    if (client->uid == UID_NONE || (held_first(client) && !is_cancel(message)))
        return hold(client, message, weight);
    return let_through(client, message, weight, ACTION_NONE);
}

void gate_start(void)
{
    static const struct polkit_user callbacks = {on_polkit_answer, advance_all, on_polkit_changed};
    polkit_start(&callbacks);
    MUST(sd_bus_add_filter(bus_get(), &filter, on_message, NULL));
}

void gate_stop(const struct error *reason)
{
    polkit_stop();
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next)
        held_refuse_all(item->data, reason);
    filter = sd_bus_slot_unref(filter);
}
