#include "client/client.h"

#include "client/error.h"
#include "client/mirror.h"
#include "client/operation.h"

static guint signals[SIGNAL_COUNT];

/**
 * NfcsecClient:
 *
 * A connection of its own to nfcsecd, which goes on working when the daemon restarts.
 *
 * Its signals come in the main context that was the thread's default when it was made. Connect them
 * first and list the objects afterwards, so that no change is missed.
 */
G_DEFINE_FINAL_TYPE(NfcsecClient, nfcsec_client, G_TYPE_OBJECT)

static void close_connection(void *connection)
{
    g_dbus_connection_close(connection, NULL, NULL, NULL);
    g_object_unref(connection);
}

static void finalize(GObject *object)
{
    NfcsecClient *self = NFCSEC_CLIENT(object);
    if (self->connection) {
        for (size_t i = 0; i < G_N_ELEMENTS(self->subscriptions); i++)
            g_dbus_connection_signal_unsubscribe(self->connection, self->subscriptions[i]);
        post(worker_context(), close_connection, self->connection);
    }
    g_clear_pointer(&self->context, g_main_context_unref);
    g_clear_pointer(&self->manager, record_unref);
    g_ptr_array_unref(self->records);
    g_mutex_clear(&self->lock);
    g_free(self->owner);
    G_OBJECT_CLASS(nfcsec_client_parent_class)->finalize(object);
}

static guint new_signal(const char *name, GType argument)
{
    return g_signal_newv(name, NFCSEC_TYPE_CLIENT, G_SIGNAL_RUN_LAST, NULL, NULL, NULL, NULL,
                         G_TYPE_NONE, argument != G_TYPE_NONE, &argument);
}

static void nfcsec_client_class_init(NfcsecClientClass *class)
{
    G_OBJECT_CLASS(class)->finalize = finalize;
    bindtextdomain(GETTEXT_PACKAGE, LOCALE_DIRECTORY);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");

    /**
     * NfcsecClient::object-added:
     * @self: the client
     * @object: a reader, a session or a document; later releases may add other kinds
     *
     * An object has come.
     */
    signals[SIGNAL_OBJECT_ADDED] = new_signal("object-added", NFCSEC_TYPE_OBJECT);
    /**
     * NfcsecClient::object-changed:
     * @self: the client
     * @object: the object
     *
     * A property has changed. The getters may show later changes already.
     */
    signals[SIGNAL_OBJECT_CHANGED] = new_signal("object-changed", NFCSEC_TYPE_OBJECT);
    /**
     * NfcsecClient::object-removed:
     * @self: the client
     * @object: the object
     *
     * An object has gone, by itself or with the daemon.
     */
    signals[SIGNAL_OBJECT_REMOVED] = new_signal("object-removed", NFCSEC_TYPE_OBJECT);
    /**
     * NfcsecClient::daemon-appeared:
     * @self: the client
     *
     * The daemon is back.
     */
    signals[SIGNAL_DAEMON_APPEARED] = new_signal("daemon-appeared", G_TYPE_NONE);
    /**
     * NfcsecClient::daemon-vanished:
     * @self: the client
     * @error: %NFCSEC_ERROR_NO_DAEMON, or %NFCSEC_ERROR_NO_BUS, after which only a new client works
     *
     * The daemon has gone, and all objects have been removed.
     */
    signals[SIGNAL_DAEMON_VANISHED] = new_signal("daemon-vanished", G_TYPE_ERROR);
}

static void nfcsec_client_init(NfcsecClient *self)
{
    g_mutex_init(&self->lock);
    self->records = g_ptr_array_new_with_free_func(record_unref);
}

struct emission {
    NfcsecClient *client;
    guint signal;
    NfcsecObject *object;
    GError *error;
};

static void emit_now(void *data)
{
    g_autofree struct emission *emission = data;
    g_signal_emit(emission->client, emission->signal, 0,
                  emission->object ? (void *)emission->object : emission->error);
    g_clear_object(&emission->object);
    g_clear_error(&emission->error);
    g_object_unref(emission->client);
}

void client_emit(NfcsecClient *self, enum client_signal signal, struct record *record,
                 const GError *error)
{
    // Else they would pile up in a program without a main loop.
    if (!g_signal_has_handler_pending(self, signals[signal], 0, TRUE))
        return;
    struct emission emission = {g_object_ref(self), signals[signal],
                                record ? record_dup_object(record, self) : NULL,
                                error ? g_error_copy(error) : NULL};
    post(self->context, emit_now, g_memdup2(&emission, sizeof emission));
}

struct opening {
    struct operation operation;
    NfcsecClient *client;
    char *bus;
};

static void clear_opening(struct operation *operation)
{
    struct opening *opening = (struct opening *)operation;
    g_object_unref(opening->client);
    g_free(opening->bus);
}

static void fail_without_bus(struct opening *opening, const GError *cause)
{
    g_autofree char *bus = g_utf8_make_valid(opening->bus, -1);
    operation_fail(&opening->operation,
                   ERROR_NEW(NO_BUS,
                             _("cannot reach the bus \"%s\" (%s); check that D-Bus is running, or "
                               "name another: system, session or an address"),
                             bus, cause->message));
}

static void on_loaded(GObject *client, GAsyncResult *result, void *opening)
{
    GError *error = NULL;
    if (operation_finish_empty(client, result, &error))
        operation_return(opening, g_object_ref(client), g_object_unref);
    else
        operation_fail(opening, error);
    operation_unref(opening);
}

static void on_connected(GObject *source, GAsyncResult *result, void *data)
{
    struct opening *opening = data;
    g_autoptr(GError) error = NULL;
    opening->client->connection = g_dbus_connection_new_for_address_finish(result, &error);
    if (opening->client->connection)
        mirror_start(opening->client, on_loaded, operation_ref(opening));
    else if (g_cancellable_is_cancelled(opening->operation.cancellable))
        operation_fail_cancelled(&opening->operation);
    else
        fail_without_bus(opening, error);
    operation_unref(opening);
}

static char *find_address(const char *bus, GError **error)
{
    if (g_str_equal(bus, "system"))
        return g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SYSTEM, NULL, error);
    if (g_str_equal(bus, "session"))
        return g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SESSION, NULL, error);
    return g_strdup(bus);
}

static void start_opening(struct operation *operation)
{
    struct opening *opening = (struct opening *)operation;
    g_autoptr(GError) error = NULL;
    g_autofree char *address = find_address(opening->bus, &error);
    if (!error)
        g_dbus_connection_new_for_address(address,
                                          G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                              G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION,
                                          NULL, operation->cancellable, on_connected,
                                          operation_ref(opening));
    else if (g_cancellable_is_cancelled(opening->operation.cancellable))
        operation_fail_cancelled(&opening->operation);
    else
        fail_without_bus(opening, error);
}

static void open_client(const char *bus, GMainContext *context, GCancellable *cancellable,
                        GAsyncReadyCallback callback, void *user_data)
{
    // A setuid program must not let its caller choose who gets the keys.
    const char *chosen = secure_getenv("NFCSEC_BUS");
    if (!bus)
        bus = chosen && *chosen ? chosen : "system";
    struct opening *opening =
        operation_new(sizeof *opening, NULL, cancellable, callback, user_data);
    opening->bus = g_strdup(bus);
    opening->client = g_object_new(NFCSEC_TYPE_CLIENT, NULL);
    opening->client->context = g_main_context_ref(context);
    opening->operation.start = start_opening;
    opening->operation.cancel = operation_fail_cancelled;
    opening->operation.clear = clear_opening;
    operation_launch(&opening->operation);
}

/**
 * nfcsec_client_new_async:
 * @bus: (nullable): as for nfcsec_client_new()
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of nfcsec_client_new().
 */
void nfcsec_client_new_async(const char *bus, GCancellable *cancellable,
                             GAsyncReadyCallback callback, gpointer user_data)
{
    g_autoptr(GMainContext) context = g_main_context_ref_thread_default();
    open_client(bus, context, cancellable, callback, user_data);
}

/**
 * nfcsec_client_new_finish:
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Returns: (transfer full): the client
 */
NfcsecClient *nfcsec_client_new_finish(GAsyncResult *result, GError **error)
{
    return operation_finish(NULL, result, error);
}

/**
 * nfcsec_client_new:
 * @bus: (nullable): "system", "session" or a D-Bus address; %NULL for what `NFCSEC_BUS` in the
 *   environment names, and without that the system bus
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error, such as %NFCSEC_ERROR_NO_BUS or %NFCSEC_ERROR_NO_DAEMON
 *
 * Connects to the daemon, which the bus starts if need be, and learns its readers and sessions.
 *
 * Returns: (transfer full): the client
 */
NfcsecClient *nfcsec_client_new(const char *bus, GCancellable *cancellable, GError **error)
{
    g_autoptr(GMainContext) context = g_main_context_ref_thread_default();
    g_autoptr(GAsyncResult) result = WAIT_FOR(open_client, bus, context, cancellable);
    return nfcsec_client_new_finish(result, error);
}

/**
 * nfcsec_client_get_version:
 * @self: the client
 *
 * Returns: (nullable): the daemon's version, or %NULL while it is away
 */
const char *nfcsec_client_get_version(NfcsecClient *self)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    LOCK_CLIENT(self);
    return self->manager ? record_text(self->manager, "Version") : NULL;
}

/**
 * nfcsec_client_dup_suites:
 * @self: the client
 * @count: (out): their number
 *
 * Returns: (transfer full) (array length=count) (nullable): the suites that the daemon can run;
 *   none while it is away
 */
guint8 *nfcsec_client_dup_suites(NfcsecClient *self, gsize *count)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self) && count, NULL);
    LOCK_CLIENT(self);
    g_autoptr(GVariant) suites =
        self->manager ? record_dup(self->manager, "Suites", G_VARIANT_TYPE_BYTESTRING) : NULL;
    *count = suites ? g_variant_get_size(suites) : 0;
    return suites ? g_memdup2(g_variant_get_data(suites), *count) : NULL;
}

static GPtrArray *list_objects(NfcsecClient *self, GType type)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    LOCK_CLIENT(self);
    GPtrArray *objects = g_ptr_array_new_with_free_func(g_object_unref);
    for (guint i = 0; i < self->records->len; i++) {
        struct record *record = self->records->pdata[i];
        if (record->type == type)
            g_ptr_array_add(objects, record_dup_object(record, self));
    }
    return objects;
}

/**
 * nfcsec_client_list_readers:
 * @self: the client
 *
 * Returns: (transfer container) (element-type NfcsecReader): the readers, oldest first, in an array
 *   that owns them
 */
GPtrArray *nfcsec_client_list_readers(NfcsecClient *self)
{
    return list_objects(self, NFCSEC_TYPE_READER);
}

/**
 * nfcsec_client_list_sessions:
 * @self: the client
 *
 * Returns: (transfer container) (element-type NfcsecSession): the sessions that the user may see,
 *   also idle and lately closed ones, oldest first, in an array that owns them
 */
GPtrArray *nfcsec_client_list_sessions(NfcsecClient *self)
{
    return list_objects(self, NFCSEC_TYPE_SESSION);
}

/**
 * nfcsec_client_list_documents:
 * @self: the client
 *
 * Returns: (transfer container) (element-type NfcsecDocument): the documents that the user may see,
 *   also lately closed ones, oldest first, in an array that owns them
 */
GPtrArray *nfcsec_client_list_documents(NfcsecClient *self)
{
    return list_objects(self, NFCSEC_TYPE_DOCUMENT);
}
