// The client's operations on pre-shared keys.
#include "client/arguments.h"
#include "client/bytes.h"
#include "client/properties.h"

struct _NfcsecKeyInfo {
    GObject parent;
    char *name;
    guint64 created;
    GBytes *peer;
};

/**
 * NfcsecKeyInfo:
 *
 * Describes a stored key. The key itself never leaves the daemon.
 */
G_DEFINE_FINAL_TYPE(NfcsecKeyInfo, nfcsec_key_info, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecKeyInfo *self = NFCSEC_KEY_INFO(object);
    g_free(self->name);
    g_bytes_unref(self->peer);
    G_OBJECT_CLASS(nfcsec_key_info_parent_class)->finalize(object);
}

static const struct property properties[] = {
    /**
     * NfcsecKeyInfo:name:
     *
     * The key's name.
     */
    PROPERTY("name", TEXT, nfcsec_key_info_get_name, NULL),
    /**
     * NfcsecKeyInfo:created:
     *
     * When it was stored, in Unix seconds.
     */
    PROPERTY("created", WIDE_NUMBER, nfcsec_key_info_get_created, NULL),
    /**
     * NfcsecKeyInfo:peer:
     *
     * The NFCID3 of the device that it is for, or %NULL.
     */
    PROPERTY("peer", BYTES, nfcsec_key_info_get_peer, NULL),
};

static void nfcsec_key_info_class_init(NfcsecKeyInfoClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_key_info_init(NfcsecKeyInfo *self)
{
}

/**
 * nfcsec_key_info_get_name:
 * @self: the key
 *
 * Gets [property@Nfcsec.KeyInfo:name].
 *
 * Returns: its name
 */
const char *nfcsec_key_info_get_name(NfcsecKeyInfo *self)
{
    g_return_val_if_fail(NFCSEC_IS_KEY_INFO(self), NULL);
    return self->name;
}

/**
 * nfcsec_key_info_get_created:
 * @self: the key
 *
 * Gets [property@Nfcsec.KeyInfo:created].
 *
 * Returns: when it was stored, in Unix seconds
 */
guint64 nfcsec_key_info_get_created(NfcsecKeyInfo *self)
{
    g_return_val_if_fail(NFCSEC_IS_KEY_INFO(self), 0);
    return self->created;
}

/**
 * nfcsec_key_info_get_peer:
 * @self: the key
 *
 * Gets [property@Nfcsec.KeyInfo:peer].
 *
 * Returns: (transfer none) (nullable): the NFCID3 of the device that it is for
 */
GBytes *nfcsec_key_info_get_peer(NfcsecKeyInfo *self)
{
    g_return_val_if_fail(NFCSEC_IS_KEY_INFO(self), NULL);
    return self->peer;
}

static const struct method add_key = {
    .interface = MANAGER_INTERFACE,
    .name = "AddKey",
    .reply_signature = "",
    .starts_daemon = true,
};

static const struct method remove_key = {
    .interface = MANAGER_INTERFACE,
    .name = "RemoveKey",
    .reply_signature = "",
    .starts_daemon = true,
};

static void answer_with_keys(struct call *call, GDBusMessage *reply)
{
    GPtrArray *keys = g_ptr_array_new_with_free_func(g_object_unref);
    g_autoptr(GVariantIter) each = NULL;
    g_variant_get(g_dbus_message_get_body(reply), "(aa{sv})", &each);
    for (GVariant *entries; g_variant_iter_loop(each, "@a{sv}", &entries);) {
        NfcsecKeyInfo *key = g_object_new(NFCSEC_TYPE_KEY_INFO, NULL);
        if (!g_variant_lookup(entries, "name", "s", &key->name))
            key->name = g_strdup("");
        g_variant_lookup(entries, "created", "t", &key->created);
        key->peer = bytes_move_from_entry(entries, "peer");
        g_ptr_array_add(keys, key);
    }
    operation_return(&call->operation, keys, (GDestroyNotify)g_ptr_array_unref);
}

static const struct method list_keys = {
    .interface = MANAGER_INTERFACE,
    .name = "ListKeys",
    .reply_signature = "aa{sv}",
    .cancelling = CANCEL_ONLY_WAITING,
    .starts_daemon = true,
    .answer = answer_with_keys,
};

/**
 * nfcsec_client_add_key_async:
 * @self: the client
 * @name: 1 to 128 octets of printable text, without a slash
 * @key: 16 to 64 random octets; never a passphrase
 * @options: (nullable): the peer, and whether to replace a key
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.add_key].
 */
void nfcsec_client_add_key_async(NfcsecClient *self, const char *name, GBytes *key,
                                 NfcsecOptions *options, GCancellable *cancellable,
                                 GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && name && key);
    struct call *call = call_new(&add_key, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@s@ay@a{sv})", call_text(call, name), call_octets(call, key),
                                    call_options(call, options, OPTIONS_OF_KEY)));
}

/**
 * nfcsec_client_add_key_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.add_key_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_add_key_finish(NfcsecClient *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_client_add_key:
 * @self: the client
 * @name: 1 to 128 octets of printable text, without a slash
 * @key: 16 to 64 random octets; never a passphrase
 * @options: (nullable): the peer, and whether to replace a key
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Stores a pre-shared key for the calling user. Once the daemon has been asked, cancelling has no
 * effect.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_add_key(NfcsecClient *self, const char *name, GBytes *key,
                               NfcsecOptions *options, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && name && key, FALSE);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_add_key_async, self, name, key, options, cancellable);
    return nfcsec_client_add_key_finish(self, result, error);
}

/**
 * nfcsec_client_remove_key_async:
 * @self: the client
 * @name: the key's name
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.remove_key].
 */
void nfcsec_client_remove_key_async(NfcsecClient *self, const char *name, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self) && name);
    struct call *call = call_new(&remove_key, self, cancellable, callback, user_data);
    call_launch(call, g_variant_new("(@s)", call_text(call, name)));
}

/**
 * nfcsec_client_remove_key_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.remove_key_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_remove_key_finish(NfcsecClient *self, GAsyncResult *result, GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_client_remove_key:
 * @self: the client
 * @name: the key's name
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Deletes one of the calling user's keys. Once the daemon has been asked, cancelling has no effect.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_client_remove_key(NfcsecClient *self, const char *name, GCancellable *cancellable,
                                  GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && name, FALSE);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_client_remove_key_async, self, name, cancellable);
    return nfcsec_client_remove_key_finish(self, result, error);
}

/**
 * nfcsec_client_list_keys_async:
 * @self: the client
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.Client.list_keys].
 */
void nfcsec_client_list_keys_async(NfcsecClient *self, GCancellable *cancellable,
                                   GAsyncReadyCallback callback, gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_CLIENT(self));
    call_launch(call_new(&list_keys, self, cancellable, callback, user_data), NULL);
}

/**
 * nfcsec_client_list_keys_finish:
 * @self: the client
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.Client.list_keys_async].
 *
 * Returns: (transfer container) (element-type NfcsecKeyInfo): the keys, in an array that owns them
 */
GPtrArray *nfcsec_client_list_keys_finish(NfcsecClient *self, GAsyncResult *result, GError **error)
{
    return operation_finish(self, result, error);
}

/**
 * nfcsec_client_list_keys:
 * @self: the client
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Lists the calling user's keys by name.
 *
 * Returns: (transfer container) (element-type NfcsecKeyInfo): the keys, in an array that owns them
 */
GPtrArray *nfcsec_client_list_keys(NfcsecClient *self, GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    g_autoptr(GAsyncResult) result = WAIT_FOR(nfcsec_client_list_keys_async, self, cancellable);
    return nfcsec_client_list_keys_finish(self, result, error);
}
