// The client's operations that wait for a peer.
#include "client/arguments.h"
#include "client/mirror.h"
#include "client/session.h"

static void answer_with_session(struct call *call, GDBusMessage *reply)
{
    g_autofree char *path = NULL;
    g_autoptr(GVariant) info = NULL;
    g_variant_get(g_dbus_message_get_body(reply), "(o@a{sv})", &path, &info);
    NfcsecSession *session = mirror_dup_object(call->client, path, NFCSEC_TYPE_SESSION);
    session_set_info(session, info);
    if (!call->operation.task)
        nfcsec_session_abort_async(session, NULL, NULL, NULL);
    operation_return(&call->operation, session, g_object_unref);
}

#define SERVICE_METHOD(member)                                                                     \
    {                                                                                              \
        .interface = MANAGER_INTERFACE, .name = (member), .reply_signature = "oa{sv}",             \
        .cancelling = CANCEL_IN_DAEMON, .lane = LANE_LONG, .starts_daemon = true,                  \
        .answer = answer_with_session,                                                             \
    }

static const struct method connect_peer = SERVICE_METHOD("Connect");
static const struct method accept_peer = SERVICE_METHOD("Accept");
static const struct method pair = SERVICE_METHOD("Pair");

static void launch(struct call *call, const char *service, guint8 suite, NfcsecOptions *options)
{
    GVariant *all =
        call_options(call, options, OPTIONS_OF_WAITING | OPTIONS_OF_TAP | OPTIONS_OF_SERVICE);
    call_launch(call, g_variant_new("(@sy@a{sv})", call_text(call, service), suite, all));
}

/**
 * nfcsec_client_connect_peer_async:
 * @self: the client
 * @service: %NFCSEC_SERVICE_SECRET or %NFCSEC_SERVICE_CHANNEL
 * @suite: such as %NFCSEC_SUITE_P256
 * @options: (nullable): timeout, retry, key, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.connect_peer].
 */
void nfcsec_client_connect_peer_async(NfcsecClient *self, const char *service, guint8 suite,
                                      NfcsecOptions *options, GCancellable *cancellable,
                                      GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && service);
    launch(call_new(&connect_peer, self, cancellable, callback, user_data), service, suite,
           options);
}

/**
 * nfcsec_client_connect_peer_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.connect_peer_async].
 *
 * Returns: (transfer full): the established session
 */
NfcsecSession *nfcsec_client_connect_peer_finish(NfcsecClient *self, GAsyncResult *result,
                                                 GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_client_connect_peer:
 * @self: the client
 * @service: %NFCSEC_SERVICE_SECRET or %NFCSEC_SERVICE_CHANNEL
 * @suite: such as %NFCSEC_SUITE_P256
 * @options: (nullable): timeout, retry, key, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Waits for a tap, and runs the handshake. Both devices may call this.
 *
 * Cancelling withdraws the request from the daemon. If the handshake has finished by then, the
 * session is returned all the same, or ended if the daemon takes more than 1 s to say so.
 *
 * Returns: (transfer full): the established session
 */
NfcsecSession *nfcsec_client_connect_peer(NfcsecClient *self, const char *service, guint8 suite,
                                          NfcsecOptions *options, GCancellable *cancellable,
                                          GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && service, NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_connect_peer_async, self, service, suite, options, cancellable);
    return nfcsec_client_connect_peer_finish(self, result, error);
}

/**
 * nfcsec_client_accept_peer_async:
 * @self: the client
 * @service: %NFCSEC_SERVICE_SECRET or %NFCSEC_SERVICE_CHANNEL
 * @suite: such as %NFCSEC_SUITE_P256
 * @options: (nullable): timeout, retry, key, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.accept_peer].
 */
void nfcsec_client_accept_peer_async(NfcsecClient *self, const char *service, guint8 suite,
                                     NfcsecOptions *options, GCancellable *cancellable,
                                     GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && service);
    launch(call_new(&accept_peer, self, cancellable, callback, user_data), service, suite, options);
}

/**
 * nfcsec_client_accept_peer_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.accept_peer_async].
 *
 * Returns: (transfer full): the established session
 */
NfcsecSession *nfcsec_client_accept_peer_finish(NfcsecClient *self, GAsyncResult *result,
                                                GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_client_accept_peer:
 * @self: the client
 * @service: %NFCSEC_SERVICE_SECRET or %NFCSEC_SERVICE_CHANNEL
 * @suite: such as %NFCSEC_SUITE_P256
 * @options: (nullable): timeout, retry, key, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Like [method@Nfcsec.Client.connect_peer], but only answers a peer that asks for this service and
 * suite.
 *
 * Returns: (transfer full): the established session
 */
NfcsecSession *nfcsec_client_accept_peer(NfcsecClient *self, const char *service, guint8 suite,
                                         NfcsecOptions *options, GCancellable *cancellable,
                                         GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && service, NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_accept_peer_async, self, service, suite, options, cancellable);
    return nfcsec_client_accept_peer_finish(self, result, error);
}

/**
 * nfcsec_client_pair_async:
 * @self: the client
 * @name: for the new key
 * @options: (nullable): timeout, replace, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.pair].
 */
void nfcsec_client_pair_async(NfcsecClient *self, const char *name, NfcsecOptions *options,
                              GCancellable *cancellable, GAsyncReadyCallback callback,
                              gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && name);
    struct call *call = call_new(&pair, self, cancellable, callback, user_data);
    GVariant *all =
        call_options(call, options, OPTIONS_OF_WAITING | OPTIONS_OF_TAP | OPTIONS_OF_NAMING);
    call_launch(call, g_variant_new("(@s@a{sv})", call_text(call, name), all));
}

/**
 * nfcsec_client_pair_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.pair_async].
 *
 * Returns: (transfer full): the pairing's session
 */
NfcsecSession *nfcsec_client_pair_finish(NfcsecClient *self, GAsyncResult *result, GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_client_pair:
 * @self: the client
 * @name: for the new key
 * @options: (nullable): timeout, replace, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Waits for a device that pairs too. Show [method@Nfcsec.Session.get_digits], ask whether the other
 * device shows the same, and call [method@Nfcsec.Session.confirm] within 120 s. The key stays in
 * the daemon.
 *
 * Returns: (transfer full): the pairing's session
 */
NfcsecSession *nfcsec_client_pair(NfcsecClient *self, const char *name, NfcsecOptions *options,
                                  GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && name, NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_pair_async, self, name, options, cancellable);
    return nfcsec_client_pair_finish(self, result, error);
}
