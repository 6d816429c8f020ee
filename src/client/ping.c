// The daemon takes up a connection's calls in their order, so one that does nothing marks a place.
#include "client/call.h"

static const struct method ping = {
    .interface = PEER_INTERFACE,
    .name = "Ping",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
    .starts_daemon = true,
};

/**
 * nfcsec_client_ping_async:
 * @self: the client
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.ping].
 */
void nfcsec_client_ping_async(NfcsecClient *self, GCancellable *cancellable,
                              GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self));
    call_launch(call_new(&ping, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_client_ping_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.ping_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_ping_finish(NfcsecClient *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_client_ping:
 * @self: the client
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Returns once the daemon has refused or taken up each operation that was started before. After
 * [method@Nfcsec.Client.connect_peer_async], that is the moment to ask the user for a tap: if the
 * key, the suite or the permission is missing, that operation's callback comes before this one's.
 * Sends, and calls past the limit on waiting ones, may still be queued in the library.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_ping(NfcsecClient *self, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), FALSE);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_client_ping_async, self, cancellable);
    return nfcsec_client_ping_finish(self, result, error);
}
