#include "daemon/bus/call.h"

static GHashTable *calls_by_user; // uid to GQueue

static GQueue *calls_of(uid_t uid)
{
    return calls_by_user ? g_hash_table_lookup(calls_by_user, GUINT_TO_POINTER(uid)) : NULL;
}

static void on_timeout(void *user)
{
    struct call *call = user;
    call->abandon(call->user, call,
                  &(struct error){ERROR_TIMEOUT, "the time ran out; raise the option \"timeout\""});
}

static void on_caller_left(void *user)
{
    struct call *call = user;
    call->abandon(call->user, call, &(struct error){ERROR_CANCELLED, "the caller left the bus"});
}

struct call *call_hold(sd_bus_message *message, const struct options *options,
                       call_abandon *abandon, void *user, struct error *error)
{
    struct client *client = client_of(message);
    GQueue *calls = calls_of(client->uid);
    if (!calls) {
        if (!calls_by_user)
            calls_by_user = g_hash_table_new_full(NULL, NULL, NULL, g_free);
        calls = g_new0(GQueue, 1);
        g_hash_table_insert(calls_by_user, GUINT_TO_POINTER(client->uid), calls);
    }
    if (calls->length >= CALLS_PER_USER_MAX) {
        error_format(error, ERROR_BUSY, "%d of your calls are waiting; let some finish first",
                     CALLS_PER_USER_MAX);
        return NULL;
    }

    struct call *call = g_new(struct call, 1);
    *call = (struct call){
        .message = sd_bus_message_ref(message),
        .uid = client->uid,
        .cancel_id = options ? options->cancel_id : NULL,
        .abandon = abandon,
        .user = user,
        .link = {.data = call},
    };
    g_queue_push_tail_link(calls, &call->link);
    if (abandon)
        client_watch_start(&call->caller, client, on_caller_left, call);
    if (options && options->timeout_ms != TIMEOUT_NEVER)
        timer_start(&call->timeout, MILLISECONDS(options->timeout_ms), on_timeout, call);
    return call;
}

void call_expire(struct call *call)
{
    timer_start(&call->timeout, 0, on_timeout, call);
}

void call_fail(struct call *call, const struct error *error)
{
    // A reply to a caller that has left would only come back as an error from the bus.
    if (call->caller.client || !call->abandon)
        bus_reply_error(call->message, error);
    call_free(call);
}

void call_succeed(struct call *call)
{
    bus_reply_empty(call->message);
    call_free(call);
}

void call_free(struct call *call)
{
    GQueue *calls = calls_of(call->uid);
    g_queue_unlink(calls, &call->link);
    if (g_queue_is_empty(calls))
        g_hash_table_remove(calls_by_user, GUINT_TO_POINTER(call->uid));
    client_watch_stop(&call->caller);
    timer_clear(&call->timeout);
    sd_bus_message_unref(call->message);
    g_free(call);
}

bool calls_waiting(uid_t uid)
{
    return calls_of(uid) != NULL;
}

static struct call *find_call(uid_t uid, const char *cancel_id)
{
    const GQueue *calls = calls_of(uid);
    for (const GList *item = calls ? calls->head : NULL; item; item = item->next)
        if (g_strcmp0(((struct call *)item->data)->cancel_id, cancel_id) == 0)
            return item->data;
    return NULL;
}

bool calls_cancel(uid_t uid, const char *cancel_id)
{
    bool found = false;
    for (struct call *call; (call = find_call(uid, cancel_id)); found = true)
        call->abandon(call->user, call,
                      &(struct error){ERROR_CANCELLED, "the call was cancelled, as you asked"});
    return found;
}
