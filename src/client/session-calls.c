// The operations of a session.
#include "client/call.h"
#include "client/error.h"
#include "client/stream.h"

#include <gio/gunixfdlist.h>

static void release_send(struct record *record)
{
    struct call *call = g_queue_pop_head(&record->sends_waiting);
    record->sends_out += call_send(call);
    operation_unref(call);
}

// The daemon cannot take a message back, so it gets one at a time.
static void release_next_send(struct record *record)
{
    while (record->sends_out == 0 && record->sends_waiting.head)
        release_send(record);
}

static void start_send(struct operation *operation)
{
    struct record *record = ((struct call *)operation)->object->record;
    g_queue_push_tail(&record->sends_waiting, operation_ref(operation));
    release_next_send(record);
}

static void on_send_done(struct call *call)
{
    call->object->record->sends_out--;
    release_next_send(call->object->record);
}

static const struct method send_data = {
    .interface = SESSION_INTERFACE,
    .name = "SendData",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
    .start = start_send,
    .done = on_send_done,
};

static const struct method retrieve_data = {
    .interface = SESSION_INTERFACE,
    .name = "RetrieveData",
    .reply_signature = "ay",
    .cancelling = CANCEL_IN_DAEMON,
    .answer = call_answer_with_octets,
};

static void start_terminate(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    struct record *record = call->object->record;
    while (record->sends_waiting.head)
        release_send(record);
    call_start_unless_gone(operation);
}

static const struct method terminate = {
    .interface = SESSION_INTERFACE,
    .name = "Terminate",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
    .start = start_terminate,
};

static void start_abort(struct operation *operation)
{
    struct record *record = ((struct call *)operation)->object->record;
    for (struct operation *send; (send = g_queue_pop_head(&record->sends_waiting));) {
        operation_fail(
            send, ERROR_NEW(TERMINATED, _("the session was aborted before this message was sent")));
        operation_unref(send);
    }
    call_start_unless_gone(operation);
}

static const struct method abort_service = {
    .interface = SESSION_INTERFACE,
    .name = "Abort",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
    .start = start_abort,
};

// The stream would count the DataSent of such a message as one of its own.
static void start_open(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    if (call->object->record->sends_out > 0)
        operation_fail(operation, ERROR_NEW(INVALID_STATE, _("a message is still being sent; open "
                                                             "the stream after that")));
    else
        call_send(call);
}

static void answer_with_stream(struct call *call, GDBusMessage *reply)
{
    GUnixFDList *list = g_dbus_message_get_unix_fd_list(reply);
    int fd = list && g_unix_fd_list_get_length(list) == 1 ? g_unix_fd_list_get(list, 0, NULL) : -1;
    if (fd >= 0)
        operation_return(&call->operation, stream_new(call->object, fd), g_object_unref);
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

/**
 * nfcsec_session_send_async:
 * @self: the session
 * @message: at most nfcsec_session_get_max_message_size() octets
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of nfcsec_session_send().
 */
void nfcsec_session_send_async(NfcsecSession *self, GBytes *message, GCancellable *cancellable,
                               GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self) && message);
    struct call *call = call_new(&send_data, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@ay)", call_octets(call, message)));
}

/**
 * nfcsec_session_send_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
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
 * @message: at most nfcsec_session_get_max_message_size() octets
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
 * The asynchronous form of nfcsec_session_receive().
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
 * The asynchronous form of nfcsec_session_terminate().
 */
void nfcsec_session_terminate_async(NfcsecSession *self, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&terminate, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_session_terminate_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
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
 * The asynchronous form of nfcsec_session_abort().
 */
void nfcsec_session_abort_async(NfcsecSession *self, GCancellable *cancellable,
                                GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_SESSION(self));
    call_launch(call_new(&abort_service, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_session_abort_finish:
 * @self: the session
 * @result: what the callback was given
 * @error: where to put an error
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
 * Like nfcsec_session_terminate(), but only a message that has begun to go out is finished. The
 * others, also those of a stream, fail with %NFCSEC_ERROR_TERMINATED.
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
 * The asynchronous form of nfcsec_session_open_stream().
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
