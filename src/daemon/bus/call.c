#include "daemon/bus/call.h"

const struct error call_cancelled = {ERROR_CANCELLED, "the call was cancelled, as you asked"};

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
        .actions = client->granted,
        .cancel_id = options ? options->cancel_id : NULL,
        .reader = options ? options->reader : NULL,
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

void call_hand_over(struct call *call, call_abandon *abandon, void *user)
{
    timer_clear(&call->timeout);
    call->reader = NULL;
    call->abandon = abandon;
    call->user = user;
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

bool call_is_permitted(const struct call *call)
{
    return !call->caller.client || !(call->caller.client->doubted & call->actions);
}

static void doubt(void *data, void *unused)
{
    const struct call *call = data;
    if (call->caller.client)
        call->caller.client->doubted |= call->actions;
}

static void doubt_user(void *uid, void *calls, void *unused)
{
    g_queue_foreach(calls, doubt, NULL);
}

void calls_doubt_all(void)
{
    if (calls_by_user)
        g_hash_table_foreach(calls_by_user, doubt_user, NULL);
}

static void on_reader_lost(void *user)
{
    struct call *call = user;
    call->abandon(call->user, call,
                  &(struct error){ERROR_NO_READER, "the reader has gone; plug it in again, and "
                                                   "call with its new path"});
}

static void lose_reader(void *uid, void *calls, void *path)
{
    for (const GList *item = ((GQueue *)calls)->head; item; item = item->next) {
        struct call *call = item->data;
        if (g_strcmp0(call->reader, path) == 0)
            timer_start(&call->timeout, 0, on_reader_lost, call);
    }
}

void calls_lose_reader(const char *path)
{
    if (calls_by_user)
        g_hash_table_foreach(calls_by_user, lose_reader, (void *)path);
}

// Abandoning one call can end others, so each search starts afresh.
static bool abandon_matching(uid_t uid, GCompareFunc differs, const struct call *sample,
                             const struct error *why)
{
    bool found = false;
    for (GList *item; calls_of(uid) && (item = g_queue_find_custom(calls_of(uid), sample, differs));
         found = true) {
        struct call *call = item->data;
        call->abandon(call->user, call, why);
    }
    return found;
}

static int differs_in_permission(const void *one, const void *other)
{
    const struct call *call = one, *sample = other;
    return call->caller.client != sample->caller.client || !(call->actions & sample->actions);
}

void calls_revoke(struct client *client, enum action action, const struct error *why)
{
    abandon_matching(client->uid, differs_in_permission,
                     &(struct call){.caller.client = client, .actions = action}, why);
}

static int differs_in_cancel_id(const void *call, const void *sample)
{
    return g_strcmp0(((const struct call *)call)->cancel_id,
                     ((const struct call *)sample)->cancel_id);
}

bool calls_cancel(uid_t uid, const char *cancel_id)
{
    return abandon_matching(uid, differs_in_cancel_id, &(struct call){.cancel_id = cancel_id},
                            &call_cancelled);
}
