#include "support/bus.h"

#include "support/process.h"

#include <sys/prctl.h>
#include <unistd.h>

#define DRIVER "org.freedesktop.DBus"

const char *bus_start(void)
{
    return bus_start_with("<limit name='max_replies_per_connection'>4096</limit>"
                          "<policy context='default'>"
                          "<allow user='*'/><allow own='*'/>"
                          "<allow send_destination='*'/><allow receive_sender='*'/>"
                          "</policy>");
}

const char *bus_start_with(const char *rules)
{
    const char *directory = new_directory();
    const char *config = text("%s/bus.conf", directory);
    const char *content = text("<busconfig><listen>unix:path=%s/socket</listen>"
                               "<auth>EXTERNAL</auth>%s</busconfig>",
                               directory, rules);
    write_file(config, SPAN_TEXT(content));
    struct process *process = process_start(
        ARGV("dbus-daemon", "--nofork", "--nosyslog", "--print-address", "--config-file", config),
        &(struct process_options){.merge_stderr = true});
    KEEP(process, process_stop);
    return keep_with(process_await_line(process, "unix:path="), g_free);
}

// Runs in GDBus's thread, so a signal is there before any reply that followed it.
static GDBusMessage *collect_signal(GDBusConnection *connection, GDBusMessage *message,
                                    gboolean incoming, void *arrivals)
{
    if (incoming && g_dbus_message_get_message_type(message) == G_DBUS_MESSAGE_TYPE_SIGNAL &&
        g_strcmp0(g_dbus_message_get_sender(message), DRIVER) != 0)
        g_async_queue_push(arrivals, g_object_ref(message));
    return message;
}

static GVariant *ask_bus(struct client *client, const char *method, const char *argument)
{
    g_autoptr(GError) error = NULL;
    GVariant *reply = g_dbus_connection_call_sync(
        client->connection, DRIVER, "/org/freedesktop/DBus", DRIVER, method,
        g_variant_new("(s)", argument), NULL, G_DBUS_CALL_FLAGS_NONE, -1, NULL, &error);
    ck_assert_msg(reply, "%s: %s", method, error->message);
    return KEEP(reply, g_variant_unref);
}

static void client_free(struct client *client)
{
    g_dbus_connection_close_sync(client->connection, NULL, NULL);
    g_object_unref(client->connection);
    g_ptr_array_unref(client->signals);
    g_async_queue_unref(client->arrivals);
    g_free(client);
}

struct client *client_new(const char *address)
{
    g_autoptr(GError) error = NULL;
    GDBusConnection *connection =
        g_dbus_connection_new_for_address_sync(address,
                                               G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                                   G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION,
                                               NULL, NULL, &error);
    ck_assert_msg(connection, "cannot connect to the bus: %s", error->message);
    struct client *client = g_new(struct client, 1);
    *client = (struct client){address, connection, g_async_queue_new_full(g_object_unref),
                              g_ptr_array_new_with_free_func(g_object_unref), false};
    g_dbus_connection_add_filter(connection, collect_signal, g_async_queue_ref(client->arrivals),
                                 (GDestroyNotify)g_async_queue_unref);
    ask_bus(client, "AddMatch", "type='signal',sender='" BUS_NAME "'");
    return KEEP(client, client_free);
}

// The bus notes a connection's user once, when it connects.
struct client *client_new_as(const char *address, uid_t uid)
{
    ck_assert_int_eq(seteuid(uid), 0);
    struct client *client = client_new(address);
    ck_assert_int_eq(seteuid(0), 0);
    // The change of user cleared this, and LeakSanitizer needs it.
    ck_assert_int_eq(prctl(PR_SET_DUMPABLE, 1), 0);
    return client;
}

bool client_sees_name(struct client *client, const char *name)
{
    return g_variant_get_boolean(child(ask_bus(client, "NameHasOwner", name), 0));
}

void client_settle(struct client *client)
{
    succeeds(call(client, MANAGER, "org.freedesktop.DBus.Peer.Ping", "()"));
}

void client_leave(struct client *client)
{
    struct client *witness = client_new(client->address);
    const char *name = g_dbus_connection_get_unique_name(client->connection);
    ck_assert(g_dbus_connection_flush_sync(client->connection, NULL, NULL));
    ck_assert(g_dbus_connection_close_sync(client->connection, NULL, NULL));
    WAIT_UNTIL(!client_sees_name(witness, name), "the client to leave");
    client_settle(witness);
}

static const char *interface_of(const char *member)
{
    return text("%s%.*s", g_str_has_prefix(member, "org.") ? "" : BUS_NAME ".",
                (int)(strrchr(member, '.') - member), member);
}

static const char *name_of(const char *member)
{
    return strrchr(member, '.') + 1;
}

struct pending_call {
    struct call call;
    GCancellable *cancellable;
    bool finished;
};

static void on_reply(GObject *connection, GAsyncResult *result, void *data)
{
    struct pending_call *pending = data;
    pending->call.reply = g_dbus_connection_send_message_with_reply_finish(
        G_DBUS_CONNECTION(connection), result, NULL);
    pending->finished = true;
}

static void call_free(struct pending_call *pending)
{
    g_cancellable_cancel(pending->cancellable);
    while (!pending->finished)
        g_main_context_iteration(NULL, TRUE);
    g_object_unref(pending->cancellable);
    g_clear_object(&pending->call.reply);
    g_free(pending);
}

struct call *call(struct client *client, const char *path, const char *member,
                  const char *arguments, ...)
{
    g_autoptr(GDBusMessage) message =
        g_dbus_message_new_method_call(BUS_NAME, path, interface_of(member), name_of(member));
    va_list values;
    va_start(values, arguments);
    g_dbus_message_set_body(message, g_variant_new_parsed_va(arguments, &values));
    va_end(values);
    if (client->swaps_bytes)
        g_dbus_message_set_byte_order(message, G_BYTE_ORDER == G_LITTLE_ENDIAN
                                                   ? G_DBUS_MESSAGE_BYTE_ORDER_BIG_ENDIAN
                                                   : G_DBUS_MESSAGE_BYTE_ORDER_LITTLE_ENDIAN);

    struct pending_call *pending = g_new(struct pending_call, 1);
    *pending = (struct pending_call){.call.member = member, .cancellable = g_cancellable_new()};
    g_dbus_connection_send_message_with_reply(client->connection, message,
                                              G_DBUS_SEND_MESSAGE_FLAGS_NONE, G_MAXINT, NULL,
                                              pending->cancellable, on_reply, pending);
    KEEP(pending, call_free);
    return &pending->call;
}

const char *outcome(struct call *call)
{
    WAIT_UNTIL(call->reply, call->member);
    const char *name = g_dbus_message_get_error_name(call->reply);
    return name ? name : "";
}

static const char *error_message(const struct call *call)
{
    return string_of(child(g_dbus_message_get_body(call->reply), 0));
}

GVariant *succeeds(struct call *call)
{
    if (*outcome(call))
        ck_abort_msg("%s failed: %s", call->member, error_message(call));
    return g_dbus_message_get_body(call->reply);
}

const char *fails(struct call *call, const char *token)
{
    ck_assert_msg(*outcome(call), "%s succeeded, where %s was expected", call->member, token);
    const char *message = error_message(call);
    ck_assert_msg(g_str_has_prefix(message, text("%s: ", token)), "%s: expected %s, but got: %s",
                  call->member, token, message);
    ck_assert_uint_gt(strlen(message), strlen(token) + 2);

    g_auto(GStrv) words = g_strsplit(token, "-", -1);
    for (char **word = words; *word; word++)
        **word = g_ascii_toupper(**word);
    g_autofree char *camel_case = g_strjoinv("", words);
    ck_assert_str_eq(outcome(call), text(BUS_NAME ".Error.%s", camel_case));
    return message;
}

GVariant *child(GVariant *container, size_t index)
{
    return KEEP(g_variant_get_child_value(container, index), g_variant_unref);
}

GVariant *entry(GVariant *dictionary, const char *key, const char *type)
{
    GVariant *value = g_variant_lookup_value(dictionary, key, G_VARIANT_TYPE(type));
    ck_assert_msg(value, "no entry %s of type %s", key, type);
    return KEEP(value, g_variant_unref);
}

bool has_entry(GVariant *dictionary, const char *key)
{
    g_autoptr(GVariant) value = g_variant_lookup_value(dictionary, key, NULL);
    return value != NULL;
}

const char *string_of(GVariant *value)
{
    return g_variant_get_string(value, NULL);
}

struct span octets_of(GVariant *value)
{
    size_t size;
    const void *data = g_variant_get_fixed_array(value, &size, 1);
    return size > 0 ? SPAN(data, size) : SPAN_EMPTY;
}

GVariant *octets_value(struct span octets)
{
    return g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, octets.data, octets.size, 1);
}

GVariant *options_value(const char *options)
{
    return g_variant_new_parsed(text("@a{sv} {%s}", options));
}

GVariant *property(struct client *client, const char *path, const char *member)
{
    struct call *get =
        call(client, path, PROPERTIES ".Get", "(%s, %s)", interface_of(member), name_of(member));
    return child(child(succeeds(get), 0), 0);
}

const char *string_property(struct client *client, const char *path, const char *member)
{
    return string_of(property(client, path, member));
}

void await_property(struct client *client, const char *path, const char *member, const char *value)
{
    const char *awaited = text("%s to be \"%s\"", member, value);
    WAIT_UNTIL(g_str_equal(string_property(client, path, member), value), awaited);
}

// With a `name`, only those objects whose property of that name has the value.
static GPtrArray *find_objects(struct client *client, const char *interface, const char *name,
                               const char *value)
{
    GVariant *objects =
        child(succeeds(call(client, MANAGER, OBJECT_MANAGER ".GetManagedObjects", "()")), 0);
    GPtrArray *paths = KEEP(g_ptr_array_new(), g_ptr_array_unref);
    for (size_t i = 0; i < g_variant_n_children(objects); i++) {
        GVariant *object = child(objects, i);
        g_autoptr(GVariant) properties = g_variant_lookup_value(child(object, 1), interface, NULL);
        if (properties && (!name || g_str_equal(string_of(entry(properties, name, "s")), value)))
            g_ptr_array_add(paths, (void *)string_of(child(object, 0)));
    }
    return paths;
}

GPtrArray *list_objects(struct client *client, const char *interface)
{
    return find_objects(client, text(BUS_NAME ".%s", interface), NULL, NULL);
}

const char *await_object(struct client *client, const char *member, const char *value)
{
    const char *awaited = text("an object whose %s is \"%s\"", member, value);
    GPtrArray *paths;
    WAIT_UNTIL((paths = find_objects(client, interface_of(member), name_of(member), value))->len,
               awaited);
    return paths->pdata[0];
}

GPtrArray *signals_seen(struct client *client, const char *path, const char *member)
{
    for (GDBusMessage *signal; (signal = g_async_queue_try_pop(client->arrivals));)
        g_ptr_array_add(client->signals, signal);

    const char *interface = member ? interface_of(member) : NULL;
    GPtrArray *matches = KEEP(g_ptr_array_new(), g_ptr_array_unref);
    for (unsigned i = 0; i < client->signals->len; i++) {
        GDBusMessage *signal = client->signals->pdata[i];
        if ((!path || g_str_equal(g_dbus_message_get_path(signal), path)) &&
            (!member || (g_str_equal(g_dbus_message_get_interface(signal), interface) &&
                         g_str_equal(g_dbus_message_get_member(signal), name_of(member)))))
            g_ptr_array_add(matches, signal);
    }
    return matches;
}

GVariant *await_signal(struct client *client, const char *path, const char *member, unsigned index)
{
    GPtrArray *matches;
    WAIT_UNTIL((matches = signals_seen(client, path, member))->len > index, member);
    return g_dbus_message_get_body(matches->pdata[index]);
}

pid_t bus_process(const struct client *client)
{
    GIOStream *stream = g_dbus_connection_get_stream(client->connection);
    GSocket *socket = g_socket_connection_get_socket(G_SOCKET_CONNECTION(stream));
    g_autoptr(GCredentials) credentials = g_socket_get_credentials(socket, NULL);
    ck_assert_ptr_nonnull(credentials);
    pid_t pid = g_credentials_get_unix_pid(credentials, NULL);
    ck_assert_int_gt(pid, 1);
    return pid;
}
