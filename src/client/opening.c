// Making a client: reaching the bus, and learning the daemon's objects.
#include "client/client.h"
#include "client/error.h"
#include "client/mirror.h"
#include "client/operation.h"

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
    opening->client->connection =
        G_DBUS_CONNECTION(g_async_initable_new_finish(G_ASYNC_INITABLE(source), result, &error));
    if (opening->client->connection)
        mirror_start(opening->client, opening->operation.cancellable, on_loaded,
                     operation_ref(opening));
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

static void connect_to(const char *address, struct opening *opening)
{
    // In a user namespace our uid is not the one that the bus sees, so we must not claim it.
    GDBusConnectionFlags flags = G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                 G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION |
                                 G_DBUS_CONNECTION_FLAGS_CROSS_NAMESPACE;
    // GLib 2.74 has that flag, but its g_dbus_connection_new_for_address rejects it.
    g_async_initable_new_async(G_TYPE_DBUS_CONNECTION, G_PRIORITY_DEFAULT,
                               opening->operation.cancellable, on_connected, operation_ref(opening),
                               "address", address, "flags", flags, NULL);
}

static void start_opening(struct operation *operation)
{
    struct opening *opening = (struct opening *)operation;
    g_autoptr(GError) error = NULL;
    g_autofree char *address = find_address(opening->bus, &error);
    if (!error)
        connect_to(address, opening);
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
