#include "daemon/bus/held.h"

#include "daemon/bus/call.h"

enum {
    WEIGHT_PER_USER_MAX = 16 * 1024 * 1024,
    // For all whom the bus has not yet named, since they could all be one user.
    WEIGHT_OF_UNNAMED_MAX = 8 * 1024 * 1024,
};

static const struct error too_many = {ERROR_BUSY,
                                      "too many of your calls are waiting; wait for their replies"};

static size_t weigh_user(uid_t uid, struct client **heaviest)
{
    size_t weight = 0;
    g_autoptr(GList) clients = clients_list();
    for (const GList *item = clients; item; item = item->next) {
        struct client *client = item->data;
        if (client->uid != uid)
            continue;
        weight += client->held_weight;
        if (client->held_weight > (*heaviest)->held_weight)
            *heaviest = client;
    }
    return weight;
}

// Among the unnamed, the greediest gives way, so that it cannot keep another user out.
static bool make_room(struct client *client, size_t weight)
{
    bool named = client->uid != UID_NONE;
    for (;;) {
        struct client *heaviest = client;
        if (weigh_user(client->uid, &heaviest) + weight <=
            (named ? WEIGHT_PER_USER_MAX : WEIGHT_OF_UNNAMED_MAX))
            return true;
        if (named || heaviest->held_weight <= client->held_weight + weight)
            return false;
        held_remove(heaviest, heaviest->held.tail, &too_many);
    }
}

void held_add(struct client *client, sd_bus_message *message, size_t weight)
{
    if (!make_room(client, weight)) {
        bus_reply_error(message, &too_many);
        return;
    }
    struct held_call *call = g_new(struct held_call, 1);
    *call = (struct held_call){
        .message = sd_bus_message_ref(message),
        .weight = weight,
        .cancel_id = options_peek_cancel_id(message),
    };
    g_queue_push_tail(&client->held, call);
    client->held_weight += weight;
}

void held_remove(struct client *client, GList *place, const struct error *refusal)
{
    struct held_call *call = place->data;
    if (refusal)
        bus_reply_error(call->message, refusal);
    if (place == client->held.head)
        timer_clear(&client->patience);
    g_queue_delete_link(&client->held, place);
    client->held_weight -= call->weight;
    held_call_free(call);
}

void held_refuse_all(struct client *client, const struct error *refusal)
{
    while (client->held.head)
        held_remove(client, client->held.head, refusal);
}

bool held_cancel(struct client *client, const char *cancel_id)
{
    bool found = false;
    for (GList *place = client->held.head, *next; place; place = next) {
        struct held_call *call = place->data;
        next = place->next;
        if (g_strcmp0(call->cancel_id, cancel_id) != 0)
            continue;
        found = call->cancelled = true;
        if (!call->released)
            held_remove(client, place, &call_cancelled);
    }
    return found;
}
