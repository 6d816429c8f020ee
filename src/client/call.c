#include "client/call.h"

#include "client/bytes.h"
#include "client/error.h"

enum {
    // How long a cancelled call waits to learn who won the race.
    GRACE_MS = 1000,
    GRACE_MAX_MS = 1000 * 1000,
    // So that one object cannot fill the lane. It is also what a document's queue holds.
    LONG_CALLS_PER_TARGET_MAX = 64,
};

// With the call that starts the daemon, these are the 128 replies that a system bus lets us await.
static const int lane_sizes[LANE_COUNT] = {
    [LANE_BRIEF] = 39,
    [LANE_LONG] = 80,
    [LANE_URGENT] = 8,
};

static void advance(NfcsecClient *client);
static void on_grace_over(void *data);

static enum lane lane_of(const struct call *call)
{
    return call->timeout_ms == 0 ? LANE_BRIEF : call->method->lane;
}

static int *long_calls_of_target(const struct call *call)
{
    return call->record ? &call->record->long_calls : &call->client->traffic.long_calls;
}

static void count_out(const struct call *call, int change)
{
    call->client->traffic.out[lane_of(call)] += change;
    if (lane_of(call) == LANE_LONG)
        *long_calls_of_target(call) += change;
}

static GDBusMessage *new_message(const char *path, const char *interface, const char *name,
                                 bool starts_daemon)
{
    GDBusMessage *message = g_dbus_message_new_method_call(BUS_NAME, path, interface, name);
    if (!starts_daemon)
        g_dbus_message_set_flags(message, G_DBUS_MESSAGE_FLAGS_NO_AUTO_START);
    return message;
}

// Unlike g_dbus_connection_call, this never lets a later signal overtake the reply.
static void send_for_reply(NfcsecClient *client, GDBusMessage *message,
                           GAsyncReadyCallback callback, void *user_data)
{
    g_dbus_connection_send_message_with_reply(client->connection, message,
                                              G_DBUS_SEND_MESSAGE_FLAGS_NONE, G_MAXINT, NULL, NULL,
                                              callback, user_data);
}

// It asks for no reply, so the bus's limit on those cannot stop it. It starts the daemon if its
// call does, so that it follows that call through a restart.
static void send_cancel(struct call *call)
{
    g_autoptr(NfcsecClient) client = g_weak_ref_get(&call->weak_client);
    if (!client)
        return;
    g_autoptr(GDBusMessage) message =
        new_message(MANAGER_PATH, MANAGER_INTERFACE, "Cancel", call->method->starts_daemon);
    g_dbus_message_set_flags(message, g_dbus_message_get_flags(message) |
                                          G_DBUS_MESSAGE_FLAGS_NO_REPLY_EXPECTED);
    g_dbus_message_set_body(message, g_variant_new("(s)", call->cancel_id));
    g_dbus_connection_send_message(client->connection, message, G_DBUS_SEND_MESSAGE_FLAGS_NONE,
                                   NULL, NULL);
}

// Only the call's own reply shows that a Cancel has worked, so it is repeated ever more slowly.
static void withdraw(struct call *call)
{
    send_cancel(call);
    call->grace_ms = CLAMP(2 * call->grace_ms, GRACE_MS, GRACE_MAX_MS);
    alarm_set(&call->grace, call->grace_ms, on_grace_over, call);
}

static void conclude(struct call *call)
{
    alarm_clear(&call->deadline);
    alarm_clear(&call->grace);
    if (call->client && call->method->done)
        call->method->done(call);
    call->stage = STAGE_OVER;
}

// For a call that has been answered without its reply. The caller holds a reference.
static void abandon(struct call *call)
{
    if (call->stage == STAGE_OUT) {
        if (call->cancel_id && !call->grace)
            withdraw(call);
        g_clear_object(&call->client);
    } else if (call->stage != STAGE_OVER && call->method->cancelling != CANCEL_NOTHING) {
        bool was_held = g_queue_remove(&call->client->traffic.held, call);
        conclude(call);
        if (was_held)
            operation_unref(call);
    }
}

// Takes the error, which is NULL for "cancelled".
static void give_up(struct call *call, GError *error)
{
    operation_ref(call);
    if (error)
        operation_fail(&call->operation, error);
    else
        operation_fail_cancelled(&call->operation);
    abandon(call);
    operation_unref(call);
}

void call_preempt(struct call *call, void *result, GDestroyNotify destroy)
{
    operation_ref(call);
    operation_return(&call->operation, result, destroy);
    abandon(call);
    operation_unref(call);
}

static void on_grace_over(void *data)
{
    struct call *call = data;
    withdraw(call);
    give_up(call, g_error_new_literal(G_IO_ERROR, G_IO_ERROR_CANCELLED,
                                      _("the operation was cancelled, but nfcsecd has not "
                                        "confirmed that; check that it is running")));
}

static void cancel_call(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    enum cancelling how = call->method->cancelling;
    if (call->stage == STAGE_OUT && how == CANCEL_IN_DAEMON)
        withdraw(call);
    else if (call->stage != STAGE_OUT || how != CANCEL_UNTIL_OUT)
        give_up(call, NULL);
}

static void on_deadline(void *call)
{
    give_up(call, ERROR_NEW(TIMEOUT, _("the time ran out while many earlier calls were waiting; "
                                       "start fewer at once, or raise the timeout")));
}

static void clear_call(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    g_clear_pointer(&call->arguments, g_variant_unref);
    g_clear_error(&call->refusal);
    g_clear_pointer(&call->record, record_unref);
    g_weak_ref_clear(&call->weak_client);
    g_clear_object(&call->client);
    g_free(call->cancel_id);
}

static void start_call(struct operation *operation)
{
    struct call *call = operation_ref(operation);
    if (!call->client->connection)
        operation_fail(operation,
                       ERROR_NEW(INVALID_STATE, _("the client is not initialized; make it with "
                                                  "Client.new, or let its init succeed first")));
    else if (call->refusal)
        operation_fail(operation, g_steal_pointer(&call->refusal));
    else if (call->method->start)
        call->method->start(operation);
    else
        call_send(call);
    operation_unref(call);
}

struct call *call_new(const struct method *method, void *target, GCancellable *cancellable,
                      GAsyncReadyCallback callback, void *user_data)
{
    struct call *call = operation_new(sizeof *call, target, cancellable, callback, user_data);
    const NfcsecObject *object = NFCSEC_IS_OBJECT(target) ? target : NULL;
    call->method = method;
    call->record = object ? g_atomic_rc_box_acquire(object->record) : NULL;
    call->client = g_object_ref(object ? object->client : target);
    g_weak_ref_init(&call->weak_client, call->client);
    call->timeout_ms = G_MAXUINT32;
    call->operation.start = start_call;
    call->operation.cancel = cancel_call;
    call->operation.clear = clear_call;
    // An id holds for all of the user's processes.
    if (method->cancelling == CANCEL_IN_DAEMON)
        call->cancel_id = g_dbus_generate_guid();
    return call;
}

void call_launch(struct call *call, GVariant *arguments)
{
    call->arguments = arguments ? g_variant_ref_sink(arguments) : NULL;
    operation_launch(&call->operation);
}

static GError *find_failure(const struct call *call, GDBusMessage *reply)
{
    if (!reply)
        return error_bus_closed();
    if (g_dbus_message_get_message_type(reply) == G_DBUS_MESSAGE_TYPE_ERROR)
        return error_from_reply(reply);
    if (!g_str_equal(g_dbus_message_get_signature(reply), call->method->reply_signature))
        return ERROR_NEW(FAILED, _("the reply to %s has the wrong type; is this really nfcsecd?"),
                         call->method->name);
    return NULL;
}

static void take_reply(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GError) error = find_failure(call, reply);
    if (call->operation.cancelled && g_error_matches(error, NFCSEC_ERROR, NFCSEC_ERROR_CANCELLED))
        operation_fail_cancelled(&call->operation);
    else if (error)
        operation_fail(&call->operation, g_steal_pointer(&error));
    else if (call->method->answer)
        call->method->answer(call, reply);
    else
        operation_return(&call->operation, NULL, NULL);
}

static void on_reply(GObject *connection, GAsyncResult *result, void *data)
{
    struct call *call = data;
    g_autoptr(GDBusMessage) reply = g_dbus_connection_send_message_with_reply_finish(
        G_DBUS_CONNECTION(connection), result, NULL);
    if (!call->client)
        call->client = g_weak_ref_get(&call->weak_client);
    if (call->client) {
        count_out(call, -1);
        take_reply(call, reply);
    }
    conclude(call);
    if (call->client)
        advance(call->client);
    operation_unref(call);
}

static void transmit(struct call *call)
{
    const struct method *method = call->method;
    g_autoptr(GDBusMessage) message =
        new_message(call->record ? call->record->path : MANAGER_PATH, method->interface,
                    method->name, method->starts_daemon);
    g_dbus_message_set_body(message, call->arguments);
    call->stage = STAGE_OUT;
    count_out(call, 1);
    send_for_reply(call->client, message, on_reply, operation_ref(call));
    if (!call->operation.task)
        abandon(call);
}

static void on_daemon_started(GObject *connection, GAsyncResult *result, void *weak)
{
    g_autoptr(GDBusMessage) reply = g_dbus_connection_send_message_with_reply_finish(
        G_DBUS_CONNECTION(connection), result, NULL);
    g_autoptr(NfcsecClient) client = g_weak_ref_get(weak);
    client_weak_free(weak);
    if (!client)
        return;
    client->traffic.starting_daemon = false;
    if (client->owner) {
        advance(client);
    } else if (reply && g_dbus_message_get_message_type(reply) != G_DBUS_MESSAGE_TYPE_ERROR) {
        client->owner = g_strdup(g_dbus_message_get_sender(reply));
        advance(client);
    } else {
        g_autoptr(GError) error = reply ? error_from_reply(reply) : error_bus_closed();
        calls_fail_held(client, error);
    }
}

// Nothing can be taken out of the bus's queue for a starting daemon, so only a Ping waits there.
static void start_daemon(NfcsecClient *client)
{
    if (client->traffic.starting_daemon)
        return;
    client->traffic.starting_daemon = true;
    g_autoptr(GDBusMessage) message = new_message(MANAGER_PATH, PEER_INTERFACE, "Ping", true);
    send_for_reply(client, message, on_daemon_started, client_weak_new(client));
}

static void drop(struct call *call, const GError *why)
{
    operation_fail(&call->operation, g_error_copy(why));
    conclude(call);
}

static bool is_cancelled(const struct call *call)
{
    return call->method->cancelling != CANCEL_NOTHING &&
           g_cancellable_is_cancelled(call->operation.cancellable);
}

static bool has_room(const struct call *call)
{
    enum lane lane = lane_of(call);
    return call->client->traffic.out[lane] < lane_sizes[lane] &&
           (lane != LANE_LONG || *long_calls_of_target(call) < LONG_CALLS_PER_TARGET_MAX);
}

// The oldest call that need not be held any longer. None overtakes a brief one.
static GList *find_next(NfcsecClient *client)
{
    for (GList *place = client->traffic.held.head; place; place = place->next) {
        struct call *call = place->data;
        if (call->record && call->record->gone)
            return place;
        if (call->method->starts_daemon && !client->owner)
            start_daemon(client);
        else if (has_room(call))
            return place;
        else if (lane_of(call) == LANE_BRIEF)
            return NULL;
        // The daemon cannot time what it has not got.
        else if (call->timeout_ms != G_MAXUINT32 && !call->deadline)
            alarm_set(&call->deadline, call->timeout_ms, on_deadline, call);
    }
    return NULL;
}

static void advance(NfcsecClient *client)
{
    struct traffic *traffic = &client->traffic;
    // A `done` step may send further calls, which the loop that runs it then finds.
    if (traffic->advancing)
        return;
    g_object_ref(client);
    traffic->advancing = true;
    for (GList *place; (place = find_next(client));) {
        struct call *call = place->data;
        g_queue_delete_link(&traffic->held, place);
        if (is_cancelled(call))
            give_up(call, NULL);
        else if (call->record && call->record->gone)
            drop(call, call->record->end);
        else
            transmit(call);
        operation_unref(call);
    }
    traffic->advancing = false;
    g_object_unref(client);
}

void call_send(struct call *call)
{
    GQueue *held = &call->client->traffic.held;
    call->stage = STAGE_HELD;
    if (lane_of(call) == LANE_URGENT)
        g_queue_push_head(held, operation_ref(call));
    else
        g_queue_push_tail(held, operation_ref(call));
    advance(call->client);
}

void calls_fail_held(NfcsecClient *client, const GError *why)
{
    client->traffic.advancing = true;
    for (struct call *call; (call = g_queue_pop_head(&client->traffic.held));) {
        drop(call, why);
        operation_unref(call);
    }
    client->traffic.advancing = false;
}

void call_start_unless_gone(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    if (call->record->gone)
        operation_return(operation, NULL, NULL);
    else
        call_send(call);
}

void call_answer_with_octets(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariant) octets = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
    operation_return(&call->operation, bytes_move_from(octets), (GDestroyNotify)g_bytes_unref);
}
