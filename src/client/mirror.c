#include "client/mirror.h"

#include "client/call.h"
#include "client/channel.h"
#include "client/client.h"
#include "client/document.h"
#include "client/error.h"

#define PROPERTIES DRIVER ".Properties"
#define OBJECT_MANAGER DRIVER ".ObjectManager"

static struct record *find_record(NfcsecClient *client, const char *path)
{
    for (guint i = 0; i < client->records->len; i++) {
        struct record *record = client->records->pdata[i];
        if (g_str_equal(record->path, path))
            return record;
    }
    return NULL;
}

// The daemon's paths end in a count, so a shorter one is older.
static int compare_age(const void *one, const void *other)
{
    const char *first = (*(struct record *const *)one)->path;
    const char *second = (*(struct record *const *)other)->path;
    int longer = (int)strlen(first) - (int)strlen(second);
    return longer ? longer : strcmp(first, second);
}

static void add_record(NfcsecClient *client, struct record *record)
{
    g_mutex_lock(&client->lock);
    g_ptr_array_add(client->records, record);
    g_ptr_array_sort(client->records, compare_age);
    client_note_records(client);
    g_mutex_unlock(&client->lock);
    client_emit(client, SIGNAL_OBJECT_ADDED, record, NULL);
}

static void update_record(NfcsecClient *client, struct record *record, GVariant *properties)
{
    if (record_update(record, properties))
        client_emit(client, SIGNAL_OBJECT_CHANGED, record, NULL);
}

// Takes the error. The first one stands.
static void end_record(struct record *record, GError *why)
{
    if (record->end)
        g_error_free(why);
    else
        record->end = why;
    if (record->channel)
        channel_advance(record->channel);
}

static void remove_record(NfcsecClient *client, struct record *record, GError *why)
{
    record->gone = true;
    end_record(record, why);
    client_emit(client, SIGNAL_OBJECT_REMOVED, record, NULL);
    LOCK_CLIENT(client);
    g_ptr_array_remove(client->records, record);
    client_note_records(client);
}

static void add_object(NfcsecClient *client, const char *path, GVariant *interfaces)
{
    const struct {
        const char *interface;
        GType type;
    } kinds[] = {
        {READER_INTERFACE, NFCSEC_TYPE_READER},
        {SESSION_INTERFACE, NFCSEC_TYPE_SESSION},
        {DOCUMENT_INTERFACE, NFCSEC_TYPE_DOCUMENT},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        g_autoptr(GVariant) properties =
            g_variant_lookup_value(interfaces, kinds[i].interface, G_VARIANT_TYPE_VARDICT);
        if (!properties)
            continue;
        struct record *record = find_record(client, path);
        if (record) {
            update_record(client, record, properties);
        } else {
            record = record_new(path, kinds[i].type);
            record_update(record, properties);
            add_record(client, record);
        }
    }
}

void *mirror_dup_object(NfcsecClient *client, const char *path, GType type)
{
    struct record *record = find_record(client, path);
    if (!record || record->type != type) {
        record = record_new(path, type);
        add_record(client, record);
    }
    return record_dup_object(record, client, client->context);
}

// Takes the error.
static void lose_daemon(NfcsecClient *client, GError *why)
{
    g_autoptr(GVariant) closed = g_variant_ref_sink(g_variant_new_parsed(
        "{'State': <'closed'>, 'CloseReason': <%s>}", nfcsec_error_get_token(why)));
    g_clear_pointer(&client->owner, g_free);
    g_mutex_lock(&client->lock);
    g_clear_pointer(&client->manager, record_unref);
    g_mutex_unlock(&client->lock);
    while (client->records->len > 0) {
        struct record *record = client->records->pdata[client->records->len - 1];
        if (record->type != NFCSEC_TYPE_READER && !*record_text(record, "CloseReason"))
            update_record(client, record, closed);
        remove_record(client, record, g_error_copy(why));
    }
    calls_fail_held(client, why);
    client_emit(client, SIGNAL_DAEMON_VANISHED, NULL, why);
    g_error_free(why);
}

static void take_objects(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariantIter) each = NULL;
    g_variant_get(g_dbus_message_get_body(reply), "(a{oa{sa{sv}}})", &each);
    const char *path;
    for (GVariant *interfaces; g_variant_iter_loop(each, "{&o@a{sa{sv}}}", &path, &interfaces);)
        add_object(call->client, path, interfaces);
    operation_return(&call->operation, NULL, NULL);
}

static void on_objects_taken(GObject *client, GAsyncResult *result, void *loading)
{
    GError *error = NULL;
    if (operation_finish_empty(client, result, &error))
        operation_return(loading, NULL, NULL);
    else
        operation_fail(loading, error);
    operation_unref(loading);
}

static void take_manager(struct call *call, GDBusMessage *reply)
{
    static const struct method get_objects = {
        .interface = OBJECT_MANAGER,
        .name = "GetManagedObjects",
        .reply_signature = "a{oa{sa{sv}}}",
        .cancelling = CANCEL_ONLY_WAITING,
        .answer = take_objects,
    };
    NfcsecClient *client = call->client;
    if (!client->manager) {
        g_autoptr(GVariant) all = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
        LOCK_CLIENT(client);
        client->manager = record_new(MANAGER_PATH, G_TYPE_NONE);
        record_update(client->manager, all);
        client_emit(client, SIGNAL_DAEMON_APPEARED, NULL, NULL);
    }
    call_launch(call_new(&get_objects, client, call->operation.cancellable, on_objects_taken,
                         operation_ref(call)),
                NULL);
}

#define GET_MANAGER(starts)                                                                        \
    {                                                                                              \
        .interface = PROPERTIES, .name = "GetAll", .reply_signature = "a{sv}",                     \
        .cancelling = CANCEL_ONLY_WAITING, .starts_daemon = (starts), .answer = take_manager,      \
    }

// A reload must not bring back a daemon that has stopped again.
static const struct method first_load = GET_MANAGER(true);
static const struct method reload = GET_MANAGER(false);

static void load(NfcsecClient *client, const struct method *how, GCancellable *cancellable,
                 GAsyncReadyCallback callback, void *user_data)
{
    call_launch(call_new(how, client, cancellable, callback, user_data),
                g_variant_new("(s)", MANAGER_INTERFACE));
}

// Anybody can address a signal to us, and older GDBus does not check who did. So the handlers do.
static void on_owner_changed(GDBusConnection *connection, const char *sender, const char *path,
                             const char *interface, const char *member, GVariant *arguments,
                             void *weak)
{
    g_autoptr(NfcsecClient) client = g_weak_ref_get(weak);
    if (!client || g_strcmp0(sender, DRIVER) != 0)
        return;
    const char *owner;
    g_variant_get(arguments, "(&s&s&s)", NULL, NULL, &owner);
    if (client->owner)
        lose_daemon(client, error_daemon_stopped());
    if (*owner) {
        client->owner = g_strdup(owner);
        load(client, &reload, NULL, NULL, NULL);
    }
}

static void on_added(NfcsecClient *client, GVariant *arguments)
{
    const char *path;
    g_autoptr(GVariant) interfaces = NULL;
    g_variant_get(arguments, "(&o@a{sa{sv}})", &path, &interfaces);
    add_object(client, path, interfaces);
}

static void on_removed(NfcsecClient *client, GVariant *arguments)
{
    const char *path;
    g_variant_get_child(arguments, 0, "&o", &path);
    struct record *record = find_record(client, path);
    if (record)
        remove_record(
            client, record,
            record->type == NFCSEC_TYPE_DOCUMENT
                ? ERROR_NEW(INVALID_STATE, _("the document is closed; open it again"))
                : ERROR_NEW(INVALID_STATE, _("the session no longer exists; connect again")));
}

static void on_changed(NfcsecClient *client, struct record *record, GVariant *arguments)
{
    g_autoptr(GVariant) properties = g_variant_get_child_value(arguments, 1);
    update_record(client, record, properties);
}

static void on_data_sent(struct record *record, GVariant *arguments)
{
    gboolean delivered;
    g_variant_get(arguments, "(b)", &delivered);
    if (record->channel)
        channel_note_sent(record->channel, delivered);
}

static void on_error(struct record *record, GVariant *arguments)
{
    const char *token, *message;
    g_variant_get(arguments, "(&s&s)", &token, &message);
    end_record(record, error_from_token(token, message));
}

static void on_signal(GDBusConnection *connection, const char *sender, const char *path,
                      const char *interface, const char *member, GVariant *arguments, void *weak)
{
    g_autoptr(NfcsecClient) client = g_weak_ref_get(weak);
    if (!client || !client->owner || g_strcmp0(sender, client->owner) != 0)
        return;
    g_autofree char *signal =
        g_strconcat(interface, ".", member, g_variant_get_type_string(arguments), NULL);
    struct record *record = find_record(client, path);
    if (g_str_equal(signal, OBJECT_MANAGER ".InterfacesAdded(oa{sa{sv}})"))
        on_added(client, arguments);
    else if (g_str_equal(signal, OBJECT_MANAGER ".InterfacesRemoved(oas)"))
        on_removed(client, arguments);
    else if (!record)
        return;
    else if (g_str_equal(signal, PROPERTIES ".PropertiesChanged(sa{sv}as)"))
        on_changed(client, record, arguments);
    else if (g_str_equal(signal, DOCUMENT_INTERFACE ".Progress(suu)"))
        document_note_progress(record, arguments);
    else if (g_str_equal(signal, SESSION_INTERFACE ".DataSent(b)"))
        on_data_sent(record, arguments);
    else if (g_str_equal(signal, SESSION_INTERFACE ".Error(ss)"))
        on_error(record, arguments);
    else if (g_str_equal(signal, SESSION_INTERFACE ".Terminated(s)"))
        end_record(record, ERROR_NEW(TERMINATED, _("one side ended the session; connect again")));
}

static void on_closed(GDBusConnection *connection, gboolean by_peer, GError *error, void *weak)
{
    g_autoptr(NfcsecClient) client = g_weak_ref_get(weak);
    if (client)
        lose_daemon(client, error_bus_closed());
}

static void free_weak_of_closure(void *weak, GClosure *closure)
{
    client_weak_free(weak);
}

void mirror_start(NfcsecClient *client, GCancellable *cancellable, GAsyncReadyCallback callback,
                  void *user_data)
{
    client->subscriptions[0] = g_dbus_connection_signal_subscribe(
        client->connection, DRIVER, DRIVER, "NameOwnerChanged", NULL, BUS_NAME,
        G_DBUS_SIGNAL_FLAGS_NONE, on_owner_changed, client_weak_new(client), client_weak_free);
    client->subscriptions[1] = g_dbus_connection_signal_subscribe(
        client->connection, BUS_NAME, NULL, NULL, NULL, NULL, G_DBUS_SIGNAL_FLAGS_NONE, on_signal,
        client_weak_new(client), client_weak_free);
    g_signal_connect_data(client->connection, "closed", G_CALLBACK(on_closed),
                          client_weak_new(client), free_weak_of_closure, G_CONNECT_DEFAULT);
    load(client, &first_load, cancellable, callback, user_data);
}
