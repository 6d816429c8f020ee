#include "client/client.h"

#include "client/bell.h"
#include "client/error.h"
#include "client/operation.h"
#include "client/properties.h"

static guint signals[SIGNAL_COUNT];

/**
 * NfcsecClient:
 *
 * A connection of its own to nfcsecd, which goes on working when the daemon restarts.
 *
 * Its signals come in the main context that was the thread's default when it was made. Connect them
 * first and list the objects afterwards, so that no change is missed.
 *
 * [ctor@Nfcsec.Client.new] makes and initializes one. One from g_object_new() needs
 * g_initable_init() or g_async_initable_init_async(); until then its operations fail with
 * %NFCSEC_ERROR_INVALID_STATE.
 */
G_DEFINE_FINAL_TYPE_WITH_CODE(NfcsecClient, nfcsec_client, G_TYPE_OBJECT,
                              G_IMPLEMENT_INTERFACE(G_TYPE_INITABLE, opening_init_initable)
                                  G_IMPLEMENT_INTERFACE(G_TYPE_ASYNC_INITABLE,
                                                        opening_init_async_initable))

static void on_flushed(GObject *connection, GAsyncResult *result, void *unused)
{
    g_dbus_connection_close(G_DBUS_CONNECTION(connection), NULL, NULL, NULL);
}

// Closing alone would drop what is not yet written, such as a Terminate that nobody waits for.
static void close_connection(void *connection)
{
    g_dbus_connection_flush(connection, NULL, on_flushed, NULL);
    g_object_unref(connection);
}

static void clear_model(struct model *model)
{
    g_weak_ref_clear(&model->store);
    g_clear_pointer(&model->bell, g_source_unref);
}

static void finalize(GObject *object)
{
    NfcsecClient *self = NFCSEC_CLIENT(object);
    if (self->connection) {
        for (size_t i = 0; i < G_N_ELEMENTS(self->subscriptions); i++)
            g_dbus_connection_signal_unsubscribe(self->connection, self->subscriptions[i]);
        post(worker_context(), close_connection, self->connection);
    }
    clear_model(&self->readers);
    clear_model(&self->sessions);
    g_source_unref(self->version_bell);
    g_clear_pointer(&self->manager, record_unref);
    g_ptr_array_unref(self->records);
    g_mutex_clear(&self->lock);
    g_main_context_unref(self->context);
    g_clear_error(&self->initialization.error);
    g_free(self->owner);
    g_free(self->bus);
    G_OBJECT_CLASS(nfcsec_client_parent_class)->finalize(object);
}

static guint new_signal(const char *name, GType argument)
{
    return g_signal_newv(name, NFCSEC_TYPE_CLIENT, G_SIGNAL_RUN_LAST, NULL, NULL, NULL, NULL,
                         G_TYPE_NONE, argument != G_TYPE_NONE, &argument);
}

static const struct property properties[] = {
    /**
     * NfcsecClient:version:
     *
     * The daemon's version, or %NULL while it is away.
     */
    PROPERTY("version", TEXT, nfcsec_client_get_version, NULL),
    /**
     * NfcsecClient:readers:
     *
     * The readers; see [method@Nfcsec.Client.get_readers].
     */
    PROPERTY("readers", NEW_MODEL, nfcsec_client_get_readers, NULL),
    /**
     * NfcsecClient:sessions:
     *
     * The sessions; see [method@Nfcsec.Client.get_sessions].
     */
    PROPERTY("sessions", NEW_MODEL, nfcsec_client_get_sessions, NULL),
};

enum {
    PROPERTY_BUS = G_N_ELEMENTS(properties) + 1,
    PROPERTY_DAEMON_OPTIONAL,
};

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    if (id == PROPERTY_BUS)
        g_value_set_string(value, NFCSEC_CLIENT(object)->bus);
    else if (id == PROPERTY_DAEMON_OPTIONAL)
        g_value_set_boolean(value, NFCSEC_CLIENT(object)->daemon_optional);
    else
        properties_get(object, id, value, spec);
}

static void set_bus(NfcsecClient *self, const char *bus)
{
    // A setuid program must not let its caller choose who gets the keys.
    const char *chosen = secure_getenv("NFCSEC_BUS");
    if (!bus)
        bus = chosen && *chosen ? chosen : "system";
    self->bus = g_strdup(bus);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    if (id == PROPERTY_BUS)
        set_bus(NFCSEC_CLIENT(object), g_value_get_string(value));
    else
        NFCSEC_CLIENT(object)->daemon_optional = g_value_get_boolean(value);
}

static void nfcsec_client_class_init(NfcsecClientClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->get_property = get_property;
    G_OBJECT_CLASS(class)->set_property = set_property;
    G_OBJECT_CLASS(class)->finalize = finalize;
    /**
     * NfcsecClient:bus:
     *
     * "system", "session" or a D-Bus address. By default it is what `NFCSEC_BUS` in the environment
     * names, and without that "system".
     */
    g_object_class_install_property(
        G_OBJECT_CLASS(class), PROPERTY_BUS,
        g_param_spec_string("bus", NULL, NULL, NULL,
                            G_PARAM_READWRITE | G_PARAM_CONSTRUCT_ONLY | G_PARAM_STATIC_STRINGS));
    /**
     * NfcsecClient:daemon-optional:
     *
     * Whether initializing succeeds without the daemon, for a program that stays up and waits for
     * it. Then [signal@Nfcsec.Client::daemon-vanished] says why it is away, and
     * [signal@Nfcsec.Client::daemon-appeared] when it has come; connect both before initializing.
     * The bus is still needed.
     */
    g_object_class_install_property(
        G_OBJECT_CLASS(class), PROPERTY_DAEMON_OPTIONAL,
        g_param_spec_boolean("daemon-optional", NULL, NULL, FALSE,
                             G_PARAM_READWRITE | G_PARAM_CONSTRUCT_ONLY | G_PARAM_STATIC_STRINGS));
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

static void notify_version(void *self)
{
    g_object_notify(self, "version");
}

static void nfcsec_client_init(NfcsecClient *self)
{
    self->context = g_main_context_ref_thread_default();
    self->version_bell = bell_new(self->context, self, notify_version);
    g_mutex_init(&self->lock);
    self->records = g_ptr_array_new_with_free_func(record_unref);
}

GWeakRef *client_weak_new(NfcsecClient *self)
{
    GWeakRef *weak = g_new(GWeakRef, 1);
    g_weak_ref_init(weak, self);
    return weak;
}

void client_weak_free(void *weak)
{
    g_weak_ref_clear(weak);
    g_free(weak);
}

void client_note_records(NfcsecClient *self)
{
    bell_ring(self->readers.bell);
    bell_ring(self->sessions.bell);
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
    if (signal == SIGNAL_DAEMON_APPEARED || signal == SIGNAL_DAEMON_VANISHED)
        bell_ring(self->version_bell);
    // Else they would pile up in a program without a main loop.
    if (!g_signal_has_handler_pending(self, signals[signal], 0, TRUE))
        return;
    struct emission emission = {g_object_ref(self), signals[signal],
                                record ? record_dup_object(record, self, self->context) : NULL,
                                error ? g_error_copy(error) : NULL};
    post(self->context, emit_now, g_memdup2(&emission, sizeof emission));
}

/**
 * nfcsec_client_get_version:
 * @self: the client
 *
 * Gets [property@Nfcsec.Client:version].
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
 * Lists the suites.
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

GPtrArray *client_list(NfcsecClient *self, GType type)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    LOCK_CLIENT(self);
    GPtrArray *objects = g_ptr_array_new_with_free_func(g_object_unref);
    for (guint i = 0; i < self->records->len; i++) {
        struct record *record = self->records->pdata[i];
        if (record->type == type)
            g_ptr_array_add(objects, record_dup_object(record, self, self->context));
    }
    return objects;
}

/**
 * nfcsec_client_list_readers:
 * @self: the client
 *
 * Gets [property@Nfcsec.Client:readers].
 *
 * Returns: (transfer container) (element-type NfcsecReader): the readers, oldest first, in an array
 *   that owns them
 */
GPtrArray *nfcsec_client_list_readers(NfcsecClient *self)
{
    return client_list(self, NFCSEC_TYPE_READER);
}

/**
 * nfcsec_client_list_sessions:
 * @self: the client
 *
 * Gets [property@Nfcsec.Client:sessions].
 *
 * Returns: (transfer container) (element-type NfcsecSession): the sessions that the user may see,
 *   also idle and lately closed ones, oldest first, in an array that owns them
 */
GPtrArray *nfcsec_client_list_sessions(NfcsecClient *self)
{
    return client_list(self, NFCSEC_TYPE_SESSION);
}

/**
 * nfcsec_client_list_documents:
 * @self: the client
 *
 * Lists the documents as they are now.
 *
 * Returns: (transfer container) (element-type NfcsecDocument): the documents that the user may see,
 *   also lately closed ones, oldest first, in an array that owns them
 */
GPtrArray *nfcsec_client_list_documents(NfcsecClient *self)
{
    return client_list(self, NFCSEC_TYPE_DOCUMENT);
}
