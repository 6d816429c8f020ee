// Initializing a client: reaching the bus, and learning the daemon's objects.
#include "client/client.h"
#include "client/error.h"
#include "client/mirror.h"
#include "client/operation.h"

// A client may be initialized many times. The first does the work, and all get its result.
struct opening {
    struct operation operation;
    NfcsecClient *client;
};

static void clear_opening(struct operation *operation)
{
    g_object_unref(((struct opening *)operation)->client);
}

static void answer(struct opening *opening)
{
    const GError *error = opening->client->initialization.error;
    if (error)
        operation_fail(&opening->operation, g_error_copy(error));
    else
        operation_return(&opening->operation, g_object_ref(opening->client), g_object_unref);
}

// Takes the error, which is NULL for success.
static void conclude(NfcsecClient *client, GError *error)
{
    g_autoptr(NfcsecClient) kept = g_object_ref(client);
    kept->initialization.over = true;
    kept->initialization.error = error;
    for (struct opening *opening; (opening = g_queue_pop_head(&kept->initialization.waiting));) {
        answer(opening);
        operation_unref(opening);
    }
}

static void fail_without_bus(struct opening *opening, const GError *cause)
{
    g_autofree char *bus = g_utf8_make_valid(opening->client->bus, -1);
    GError *error = NULL;
    if (!g_cancellable_set_error_if_cancelled(opening->operation.cancellable, &error))
        error = ERROR_NEW(NO_BUS,
                          _("cannot reach the bus \"%s\" (%s); check that D-Bus is running, or "
                            "name another: system, session or an address"),
                          bus, cause->message);
    conclude(opening->client, error);
}

static void on_loaded(GObject *source, GAsyncResult *result, void *unused)
{
    NfcsecClient *client = NFCSEC_CLIENT(source);
    GError *error = NULL;
    operation_finish_empty(client, result, &error);
    if (client->daemon_optional && g_error_matches(error, NFCSEC_ERROR, NFCSEC_ERROR_NO_DAEMON)) {
        if (!client->manager)
            client_emit(client, SIGNAL_DAEMON_VANISHED, NULL, error);
        g_clear_error(&error);
    }
    conclude(client, error);
}

static void on_connected(GObject *source, GAsyncResult *result, void *data)
{
    struct opening *opening = data;
    g_autoptr(GError) error = NULL;
    opening->client->connection =
        G_DBUS_CONNECTION(g_async_initable_new_finish(G_ASYNC_INITABLE(source), result, &error));
    if (opening->client->connection)
        mirror_start(opening->client, opening->operation.cancellable, on_loaded, NULL);
    else
        fail_without_bus(opening, error);
}

static char *find_address(const char *bus, GError **error)
{
    if (g_str_equal(bus, "system"))
        return g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SYSTEM, NULL, error);
    if (g_str_equal(bus, "session"))
        return g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SESSION, NULL, error);
    return g_strdup(bus);
}

static void connect_to(const char *address, struct opening *opening)
{
    // In a user namespace our uid is not the one that the bus sees, so we must not claim it.
    GDBusConnectionFlags flags = G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                 G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION |
                                 G_DBUS_CONNECTION_FLAGS_CROSS_NAMESPACE;
    // GLib 2.74 has that flag, but its g_dbus_connection_new_for_address rejects it.
    g_async_initable_new_async(G_TYPE_DBUS_CONNECTION, G_PRIORITY_DEFAULT,
                               opening->operation.cancellable, on_connected, opening, "address",
                               address, "flags", flags, NULL);
}

static void start_opening(struct operation *operation)
{
    struct opening *opening = (struct opening *)operation;
    struct initialization *initialization = &opening->client->initialization;
    if (initialization->over) {
        answer(opening);
        return;
    }
    g_queue_push_tail(&initialization->waiting, operation_ref(opening));
    if (initialization->waiting.length > 1)
        return;
    g_autoptr(GError) error = NULL;
    g_autofree char *address = find_address(opening->client->bus, &error);
    if (error)
        fail_without_bus(opening, error);
    else
        connect_to(address, opening);
}

static void open_client(void *client, void *source, GCancellable *cancellable,
                        GAsyncReadyCallback callback, void *user_data)
{
    struct opening *opening =
        operation_new(sizeof *opening, source, cancellable, callback, user_data);
    opening->client = g_object_ref(client);
    opening->operation.start = start_opening;
    opening->operation.cancel = operation_fail_cancelled;
    opening->operation.clear = clear_opening;
    operation_launch(&opening->operation);
}

static void init_async(GAsyncInitable *client, int priority, GCancellable *cancellable,
                       GAsyncReadyCallback callback, void *user_data)
{
    open_client(client, client, cancellable, callback, user_data);
}

static gboolean init_finish(GAsyncInitable *client, GAsyncResult *result, GError **error)
{
    g_autoptr(NfcsecClient) initialized = operation_finish(client, result, error);
    return initialized != NULL;
}

static gboolean init(GInitable *client, GCancellable *cancellable, GError **error)
{
    g_autoptr(GAsyncResult) result = WAIT_FOR(open_client, client, client, cancellable);
    return init_finish(G_ASYNC_INITABLE(client), result, error);
}

void opening_init_initable(GInitableIface *interface)
{
    interface->init = init;
}

void opening_init_async_initable(GAsyncInitableIface *interface)
{
    interface->init_async = init_async;
    interface->init_finish = init_finish;
}

/**
 * nfcsec_client_new_async:
 * @bus: (nullable): as for [ctor@Nfcsec.Client.new]
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [ctor@Nfcsec.Client.new].
 */
void nfcsec_client_new_async(const char *bus, GCancellable *cancellable,
                             GAsyncReadyCallback callback, gpointer user_data)
{
    g_autoptr(NfcsecClient) client = g_object_new(NFCSEC_TYPE_CLIENT, "bus", bus, NULL);
    open_client(client, NULL, cancellable, callback, user_data);
}

/**
 * nfcsec_client_new_finish:
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [func@Nfcsec.Client.new_async].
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
    return g_initable_new(NFCSEC_TYPE_CLIENT, cancellable, error, "bus", bus, NULL);
}
