// The operations of a session.
#include "client/arguments.h"
#include "client/bytes.h"
#include "client/error.h"
#include "client/sending.h"
#include "client/stream.h"

#include <gio/gunixfdlist.h>

static struct call *oldest_awaited(const GQueue *calls)
{
    for (const GList *place = calls->head; place; place = place->next)
        if (((struct operation *)place->data)->task)
            return place->data;
    return NULL;
}

static void start_receive(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    GBytes *message = g_queue_pop_head(&call->record->unclaimed);
    if (message) {
        operation_return(operation, message, (GDestroyNotify)g_bytes_unref);
        return;
    }
    g_queue_push_tail(&call->record->receives, call);
    call_send(call);
}

// A message that comes too late for its own call goes to the next, so none is lost or overtaken.
static void answer_with_message(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariant) octets = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
    GBytes *message = bytes_move_from(octets);
    struct call *heir = oldest_awaited(&call->record->receives);
    if (call->operation.task)
        operation_return(&call->operation, message, (GDestroyNotify)g_bytes_unref);
    else if (heir)
        call_preempt(heir, message, (GDestroyNotify)g_bytes_unref);
    else
        g_queue_push_tail(&call->record->unclaimed, message);
}

static void on_receive_done(struct call *call)
{
    g_queue_remove(&call->record->receives, call);
}

static const struct method retrieve_data = {
    .interface = SESSION_INTERFACE,
    .name = "RetrieveData",
    .reply_signature = "ay",
    .cancelling = CANCEL_IN_DAEMON,
    .lane = LANE_LONG,
    .start = start_receive,
    .answer = answer_with_message,
    .done = on_receive_done,
};

// The stream would count the DataSent of such a message as one of its own.
static void start_open(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    if (call->record->outbox.out > 0)
        operation_fail(operation, ERROR_NEW(INVALID_STATE, _("a message is still being sent; open "
                                                             "the stream after that")));
    else
        call_send(call);
}

static void answer_with_stream(struct call *call, GDBusMessage *reply)
{
    NfcsecObject *session = g_task_get_source_object(call->operation.task);
    GUnixFDList *list = g_dbus_message_get_unix_fd_list(reply);
    int fd = list && g_unix_fd_list_get_length(list) == 1 ? g_unix_fd_list_get(list, 0, NULL) : -1;
    if (fd >= 0)
        operation_return(&call->operation, stream_new(session, fd), g_object_unref);
    else
        operation_fail(&call->operation,
                       ERROR_NEW(FAILED, _("the channel's socket did not arrive; use a local bus, "
                                           "and check the limit on open files")));
}

static const struct method open_channel = {
    .interface = SESSION_INTERFACE,
    .name = "OpenChannel",
    .reply_signature = "h",
    .start = start_open,
    .answer = answer_with_stream,
};

static const struct method confirm = {
    .interface = SESSION_INTERFACE,
    .name = "Confirm",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
};

/**
 * nfcsec_session_send_async:
 * @self: the session
 * @message: at most [method@Nfcsec.Session.get_max_message_size] octets
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.send].
 */
void nfcsec_session_send_async(NfcsecSession *self, GBytes *message, GCancellable *cancellable,
                               GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self) && message);
    struct call *call = call_new(&send_method, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@ay)", call_octets(call, message)));
}

/**
 * nfcsec_session_send_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.send_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_send_finish(NfcsecSession *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_session_send:
 * @self: the session
 * @message: at most [method@Nfcsec.Session.get_max_message_size] octets
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Sends a message, and waits until it has reached the peer's daemon. Messages go out in the order
 * of the calls.
 *
 * A cancelled message that was waiting behind another is not sent. The one that the daemon already
 * has may still arrive.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_send(NfcsecSession *self, GBytes *message, GCancellable *cancellable,
                             GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self) && message, FALSE);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_session_send_async, self, message, cancellable);
    return nfcsec_session_send_finish(self, result, error);
}

/**
 * nfcsec_session_receive_async:
 * @self: the session
 * @options: (nullable): the timeout
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.receive].
 */
void nfcsec_session_receive_async(NfcsecSession *self, NfcsecOptions *options,
                                  GCancellable *cancellable, GAsyncReadyCallback callback,
                                  gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    struct call *call = call_new(&retrieve_data, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@a{sv})", call_options(call, options, OPTIONS_OF_WAITING)));
}

/**
 * nfcsec_session_receive_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.receive_async].
 *
 * Returns: (transfer full): the message, which is wiped when it is freed
 */
GBytes *nfcsec_session_receive_finish(NfcsecSession *self, GAsyncResult *result, GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_session_receive:
 * @self: the session
 * @options: (nullable): the timeout
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Waits for the oldest unread message. Once a closed session has none left, the error tells why it
 * closed. A call that is cancelled or times out consumes no message.
 *
 * Returns: (transfer full): the message, which is wiped when it is freed
 */
GBytes *nfcsec_session_receive(NfcsecSession *self, NfcsecOptions *options,
                               GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_session_receive_async, self, options, cancellable);
    return nfcsec_session_receive_finish(self, result, error);
}

/**
 * nfcsec_session_terminate_async:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.terminate].
 */
void nfcsec_session_terminate_async(NfcsecSession *self, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&terminate_method, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_session_terminate_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.terminate_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_terminate_finish(NfcsecSession *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_session_terminate:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Sends what is queued, ends the service, and waits until the session is closed. On a closed
 * session it does nothing. Cancelling ends only the wait.
 *
 * Later sends fail with %NFCSEC_ERROR_TERMINATED. So do the queued ones, once the peer has not read
 * for about 5 s.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_terminate(NfcsecSession *self, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), FALSE);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_session_terminate_async, self, cancellable);
    return nfcsec_session_terminate_finish(self, result, error);
}

/**
 * nfcsec_session_abort_async:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.abort].
 */
void nfcsec_session_abort_async(NfcsecSession *self, GCancellable *cancellable,
                                GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&abort_method, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_session_abort_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.abort_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_abort_finish(NfcsecSession *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_session_abort:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Like [method@Nfcsec.Session.terminate], but only a message that has begun to go out is finished.
 * The others, also those of a stream, fail with %NFCSEC_ERROR_TERMINATED.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_session_abort(NfcsecSession *self, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), FALSE);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_session_abort_async, self, cancellable);
    return nfcsec_session_abort_finish(self, result, error);
}

/**
 * nfcsec_session_open_stream_async:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.open_stream].
 */
void nfcsec_session_open_stream_async(NfcsecSession *self, GCancellable *cancellable,
                                      GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&open_channel, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_session_open_stream_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.open_stream_async].
 *
 * Returns: (transfer full): the stream
 */
NfcsecStream *nfcsec_session_open_stream_finish(NfcsecSession *self, GAsyncResult *result,
                                                GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_session_open_stream:
 * @self: the session
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Turns one of the user's own %NFCSEC_SERVICE_CHANNEL sessions into a stream of octets. After that,
 * sending and receiving messages is refused.
 *
 * Returns: (transfer full): the stream
 */
NfcsecStream *nfcsec_session_open_stream(NfcsecSession *self, GCancellable *cancellable,
                                         GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_session_open_stream_async, self, cancellable);
    return nfcsec_session_open_stream_finish(self, result, error);
}

/**
 * nfcsec_session_confirm_async:
 * @self: a session from [method@Nfcsec.Client.pair]
 * @yes: whether both devices show the same digits
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Session.confirm].
 */
void nfcsec_session_confirm_async(NfcsecSession *self, gboolean yes, GCancellable *cancellable,
                                  GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&confirm, self, cancellable, callback, user_data),
                g_variant_new("(b)", yes));
}

/**
 * nfcsec_session_confirm_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Session.confirm_async].
 *
 * Returns: whether the key is stored
 */
gboolean nfcsec_session_confirm_finish(NfcsecSession *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_session_confirm:
 * @self: a session from [method@Nfcsec.Client.pair]
 * @yes: whether both devices show the same digits
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Gives the user's answer, and waits for the other side's. A no from either gives
 * %NFCSEC_ERROR_DECLINED. Cancelling ends only the wait; [method@Nfcsec.Session.abort] ends the
 * pairing.
 *
 * Returns: whether the key is stored
 */
gboolean nfcsec_session_confirm(NfcsecSession *self, gboolean yes, GCancellable *cancellable,
                                GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), FALSE);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_session_confirm_async, self, yes, cancellable);
    return nfcsec_session_confirm_finish(self, result, error);
}
