// Opening a document, and its operations.
#include "client/access-key.h"
#include "client/document.h"
#include "client/mirror.h"
#include "client/reading.h"
#include "client/report.h"

// The record keeps `access` and `cipher` beside the properties.
static void answer_with_document(struct call *call, GDBusMessage *reply)
{
    const char *path;
    g_autoptr(GVariant) info = NULL;
    g_variant_get(g_dbus_message_get_body(reply), "(&o@a{sv})", &path, &info);
    NfcsecObject *document = mirror_dup_object(call->client, path, NFCSEC_TYPE_DOCUMENT);
    record_update(document->record, info);
    if (!call->operation.task)
        nfcsec_document_close_async(NFCSEC_DOCUMENT(document), NULL, NULL, NULL);
    operation_return(&call->operation, document, g_object_unref);
}

static const struct method open_document = {
    .interface = MANAGER_INTERFACE,
    .name = "OpenDocument",
    .reply_signature = "oa{sv}",
    .cancelling = CANCEL_IN_DAEMON,
    .lane = LANE_LONG,
    .starts_daemon = true,
    .answer = answer_with_document,
};

static void start_reading(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    g_queue_push_tail(&call->record->reads, call);
    call_send(call);
}

static void on_reading_done(struct call *call)
{
    g_queue_remove(&call->record->reads, call);
}

static const struct method read_file = {
    .interface = DOCUMENT_INTERFACE,
    .name = "ReadFile",
    .reply_signature = "ay",
    .cancelling = CANCEL_ONLY_WAITING,
    .lane = LANE_LONG,
    .start = start_reading,
    .answer = call_answer_with_octets,
    .done = on_reading_done,
};

static void answer_with_reading(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariant) document = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
    operation_return(&call->operation, reading_new(document), g_object_unref);
}

static const struct method read_all = {
    .interface = DOCUMENT_INTERFACE,
    .name = "Read",
    .reply_signature = "a{sv}",
    .cancelling = CANCEL_IN_DAEMON,
    .lane = LANE_LONG,
    .start = start_reading,
    .answer = answer_with_reading,
    .done = on_reading_done,
};

static const struct method transmit = {
    .interface = DOCUMENT_INTERFACE,
    .name = "Transmit",
    .reply_signature = "ay",
    .cancelling = CANCEL_ONLY_WAITING,
    .lane = LANE_LONG,
    .answer = call_answer_with_octets,
};

static void answer_with_report(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariant) findings = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
    operation_return(&call->operation, report_new(findings), g_object_unref);
}

static const struct method verify = {
    .interface = DOCUMENT_INTERFACE,
    .name = "Verify",
    .reply_signature = "a{sv}",
    .cancelling = CANCEL_ONLY_WAITING,
    .lane = LANE_LONG,
    .answer = answer_with_report,
};

static void answer_with_chip(struct call *call, GDBusMessage *reply)
{
    operation_return(&call->operation, g_variant_get_child_value(g_dbus_message_get_body(reply), 0),
                     (GDestroyNotify)g_variant_unref);
}

static const struct method authenticate_chip = {
    .interface = DOCUMENT_INTERFACE,
    .name = "AuthenticateChip",
    .reply_signature = "a{sv}",
    .cancelling = CANCEL_ONLY_WAITING,
    .lane = LANE_LONG,
    .start = start_reading,
    .answer = answer_with_chip,
    .done = on_reading_done,
};

static const struct method close_document = {
    .interface = DOCUMENT_INTERFACE,
    .name = "Close",
    .reply_signature = "",
    .cancelling = CANCEL_NOTHING,
    .lane = LANE_URGENT,
    .start = call_start_unless_gone,
};

/**
 * nfcsec_client_open_document_async:
 * @self: the client
 * @key: what is printed on the document
 * @options: (nullable): timeout, method, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.open_document].
 */
void nfcsec_client_open_document_async(NfcsecClient *self, NfcsecAccessKey *key,
                                       NfcsecOptions *options, GCancellable *cancellable,
                                       GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && NFCSEC_IS_ACCESS_KEY(key));
    struct call *call = call_new(&open_document, self, cancellable, callback, user_data);
    g_autoptr(GVariant) usual = g_variant_ref_sink(
        call_options(call, options, OPTIONS_OF_WAITING | OPTIONS_OF_TAP | OPTIONS_OF_DOCUMENT));
    call_launch(call, g_variant_new("(@a{sv})", access_key_add_to(key, call, usual)));
}

/**
 * nfcsec_client_open_document_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.open_document_async].
 *
 * Returns: (transfer full): the open document
 */
NfcsecDocument *nfcsec_client_open_document_finish(NfcsecClient *self, GAsyncResult *result,
                                                   GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_client_open_document:
 * @self: the client
 * @key: what is printed on the document
 * @options: (nullable): timeout, method, reader and binding to the connection
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Waits for a passport or an identity card, and sets up secure messaging with its chip. A wrong
 * check digit gives %NFCSEC_ERROR_INVALID_ARGUMENT at once, and another document's key
 * %NFCSEC_ERROR_ACCESS_DENIED.
 *
 * Cancelling withdraws the request from the daemon. If the document is open by then, it is returned
 * all the same, or closed if the daemon takes more than 1 s to say so.
 *
 * Returns: (transfer full): the open document
 */
NfcsecDocument *nfcsec_client_open_document(NfcsecClient *self, NfcsecAccessKey *key,
                                            NfcsecOptions *options, GCancellable *cancellable,
                                            GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && NFCSEC_IS_ACCESS_KEY(key), NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_open_document_async, self, key, options, cancellable);
    return nfcsec_client_open_document_finish(self, result, error);
}

/**
 * nfcsec_document_read_async:
 * @self: the document
 * @options: (nullable): whether to check the chip, and to bring the files
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.read].
 */
void nfcsec_document_read_async(NfcsecDocument *self, NfcsecOptions *options,
                                GCancellable *cancellable, GAsyncReadyCallback callback,
                                gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self));
    struct call *call = call_new(&read_all, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@a{sv})", call_options(call, options, OPTIONS_OF_READING)));
}

/**
 * nfcsec_document_read_finish:
 * @self: the document
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.read_async].
 *
 * Returns: (transfer full): the holder, the portrait and the verdict
 */
NfcsecReading *nfcsec_document_read_finish(NfcsecDocument *self, GAsyncResult *result,
                                           GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_document_read:
 * @self: the document
 * @options: (nullable): whether to check the chip, and to bring the files
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Reads the whole document, checks its signature and its chip, and emits
 * [signal@Nfcsec.Document::progress] on the way. A forged document is no error: ask
 * [method@Nfcsec.Reading.get_verdict].
 *
 * It has no time limit. Cancelling stops the reading and leaves the document open; another call
 * goes on after the last whole file.
 *
 * Returns: (transfer full): the holder, the portrait and the verdict
 */
NfcsecReading *nfcsec_document_read(NfcsecDocument *self, NfcsecOptions *options,
                                    GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_document_read_async, self, options, cancellable);
    return nfcsec_document_read_finish(self, result, error);
}

/**
 * nfcsec_document_read_file_async:
 * @self: the document
 * @name: "COM", "SOD", "DG1" to "DG16", "CardAccess", or four hex digits
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.read_file].
 */
void nfcsec_document_read_file_async(NfcsecDocument *self, const char *name,
                                     GCancellable *cancellable, GAsyncReadyCallback callback,
                                     gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self) && name);
    struct call *call = call_new(&read_file, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@s)", call_text(call, name)));
}

/**
 * nfcsec_document_read_file_finish:
 * @self: the document
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.read_file_async].
 *
 * Returns: (transfer full): the file with its outer tag, wiped when it is freed
 */
GBytes *nfcsec_document_read_file_finish(NfcsecDocument *self, GAsyncResult *result, GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_document_read_file:
 * @self: the document
 * @name: "COM", "SOD", "DG1" to "DG16", "CardAccess", or four hex digits
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Reads a whole file, and emits [signal@Nfcsec.Document::progress] on the way. A file that the chip
 * lacks gives %NFCSEC_ERROR_NO_SUCH_FILE, and one that it withholds %NFCSEC_ERROR_ACCESS_DENIED.
 *
 * Cancelling only ends the wait; [method@Nfcsec.Document.close] also stops the reading.
 *
 * Returns: (transfer full): the file with its outer tag, wiped when it is freed
 */
GBytes *nfcsec_document_read_file(NfcsecDocument *self, const char *name, GCancellable *cancellable,
                                  GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self) && name, NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_document_read_file_async, self, name, cancellable);
    return nfcsec_document_read_file_finish(self, result, error);
}

/**
 * nfcsec_document_transmit_async:
 * @self: the document
 * @apdu: a plain command
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.transmit].
 */
void nfcsec_document_transmit_async(NfcsecDocument *self, GBytes *apdu, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self) && apdu);
    struct call *call = call_new(&transmit, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@ay)", call_octets(call, apdu)));
}

/**
 * nfcsec_document_transmit_finish:
 * @self: the document
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.transmit_async].
 *
 * Returns: (transfer full): the plain response with its status word, wiped when it is freed
 */
GBytes *nfcsec_document_transmit_finish(NfcsecDocument *self, GAsyncResult *result, GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_document_transmit:
 * @self: the document
 * @apdu: a plain command
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Sends a command under secure messaging.
 *
 * Returns: (transfer full): the plain response with its status word, wiped when it is freed
 */
GBytes *nfcsec_document_transmit(NfcsecDocument *self, GBytes *apdu, GCancellable *cancellable,
                                 GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self) && apdu, NULL);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_document_transmit_async, self, apdu, cancellable);
    return nfcsec_document_transmit_finish(self, result, error);
}

/**
 * nfcsec_document_verify_async:
 * @self: the document
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.verify].
 */
void nfcsec_document_verify_async(NfcsecDocument *self, GCancellable *cancellable,
                                  GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self));
    call_launch(call_new(&verify, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_document_verify_finish:
 * @self: the document
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.verify_async].
 *
 * Returns: (transfer full): the findings
 */
NfcsecReport *nfcsec_document_verify_finish(NfcsecDocument *self, GAsyncResult *result,
                                            GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_document_verify:
 * @self: the document
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Checks the SOD, and the data groups read so far against it. A forged document is no error: ask
 * [method@Nfcsec.Report.get_genuine].
 *
 * Returns: (transfer full): the findings
 */
NfcsecReport *nfcsec_document_verify(NfcsecDocument *self, GCancellable *cancellable,
                                     GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_document_verify_async, self, cancellable);
    return nfcsec_document_verify_finish(self, result, error);
}

/**
 * nfcsec_document_authenticate_chip_async:
 * @self: the document
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.authenticate_chip].
 */
void nfcsec_document_authenticate_chip_async(NfcsecDocument *self, GCancellable *cancellable,
                                             GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self));
    call_launch(call_new(&authenticate_chip, self, cancellable, callback, user_data),
                g_variant_new("(a{sv})", NULL));
}

/**
 * nfcsec_document_authenticate_chip_finish:
 * @self: the document
 * @result: what the callback was given
 * @chip: (out) (optional) (transfer full): "original", "failed" or "unknown"
 * @method: (out) (optional) (transfer full): the kind of proof, or empty
 * @trusted: (out) (optional): whether the document's signer chains to the trust store
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.authenticate_chip_async].
 *
 * Returns: whether the check could be made
 */
gboolean nfcsec_document_authenticate_chip_finish(NfcsecDocument *self, GAsyncResult *result,
                                                  char **chip, char **method, gboolean *trusted,
                                                  GError **error)
{
    g_autoptr(GVariant) findings = operation_finish(self, result, error);
    if (!findings)
        return FALSE;
    if (chip && !g_variant_lookup(findings, "chip", "s", chip))
        *chip = g_strdup("unknown");
    if (method && !g_variant_lookup(findings, "method", "s", method))
        *method = g_strdup("");
    if (trusted && !g_variant_lookup(findings, "trusted", "b", trusted))
        *trusted = FALSE;
    return TRUE;
}

/**
 * nfcsec_document_authenticate_chip:
 * @self: the document
 * @chip: (out) (optional) (transfer full): "original", "failed" or "unknown"
 * @method: (out) (optional) (transfer full): "pace-cam", "chip-authentication",
 *   "active-authentication", or empty
 * @trusted: (out) (optional): whether the document's signer chains to the trust store
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Asks the chip to prove a key that the signed data vouches for. A copy is no error: it gives
 * "failed". "original" is worth as much as @trusted, since a forger can sign keys of his own.
 *
 * Returns: whether the check could be made
 */
gboolean nfcsec_document_authenticate_chip(NfcsecDocument *self, char **chip, char **method,
                                           gboolean *trusted, GCancellable *cancellable,
                                           GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), FALSE);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_document_authenticate_chip_async, self, cancellable);
    return nfcsec_document_authenticate_chip_finish(self, result, chip, method, trusted, error);
}

/**
 * nfcsec_document_close_async:
 * @self: the document
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Document.close].
 */
void nfcsec_document_close_async(NfcsecDocument *self, GCancellable *cancellable,
                                 GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_DOCUMENT(self));
    call_launch(call_new(&close_document, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_document_close_finish:
 * @self: the document
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Document.close_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_document_close_finish(NfcsecDocument *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_document_close:
 * @self: the document
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Frees the reader, and has the keys wiped. A running operation fails with
 * %NFCSEC_ERROR_TERMINATED. It is harmless on a closed document.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_document_close(NfcsecDocument *self, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), FALSE);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_document_close_async, self, cancellable);
    return nfcsec_document_close_finish(self, result, error);
}
