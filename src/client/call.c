#include "client/call.h"

#include "client/bytes.h"
#include "client/client.h"
#include "client/error.h"

// Far above what the daemon takes, and far below the size at which a bus drops the connection.
enum {
    ARGUMENT_MAX = 1024 * 1024
};

static void clear_call(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    g_clear_pointer(&call->arguments, g_variant_unref);
    g_clear_error(&call->refusal);
    g_clear_object(&call->object);
    g_object_unref(call->client);
    g_free(call->cancel_id);
}

static void start_call(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    if (call->refusal)
        operation_fail(operation, g_steal_pointer(&call->refusal));
    else if (call->method->start)
        call->method->start(operation);
    else
        call_send(call);
}

// The call's own reply tells who won the race, so that of Cancel does not matter.
static void cancel_in_daemon(struct operation *operation)
{
    static const struct method cancel = {
        .interface = MANAGER_INTERFACE,
        .name = "Cancel",
        .reply_signature = "",
    };
    const struct call *call = (struct call *)operation;
    call_launch(call_new(&cancel, call->client, NULL, NULL, NULL),
                g_variant_new("(s)", call->cancel_id));
}

struct call *call_new(const struct method *method, void *target, GCancellable *cancellable,
                      GAsyncReadyCallback callback, void *user_data)
{
    struct call *call = operation_new(sizeof *call, target, cancellable, callback, user_data);
    call->method = method;
    call->object = NFCSEC_IS_OBJECT(target) ? g_object_ref(target) : NULL;
    call->client = g_object_ref(call->object ? call->object->client : target);
    call->operation.start = start_call;
    call->operation.clear = clear_call;
    if (method->cancelling == CANCEL_ONLY_WAITING)
        call->operation.cancel = operation_fail_cancelled;
    if (method->cancelling == CANCEL_IN_DAEMON) {
        call->operation.cancel = cancel_in_daemon;
        // An id holds for all of the user's processes.
        call->cancel_id = g_dbus_generate_guid();
    }
    return call;
}

static void refuse(struct call *call, GError *error)
{
    g_clear_error(&call->refusal);
    call->refusal = error;
}

static bool check_size(struct call *call, size_t size)
{
    if (size > ARGUMENT_MAX)
        refuse(call, ERROR_NEW(TOO_LARGE, _("%zu octets are too many for one call"), size));
    return size <= ARGUMENT_MAX;
}

GVariant *call_text(struct call *call, const char *text)
{
    if (!g_utf8_validate(text, -1, NULL))
        refuse(call, ERROR_NEW(INVALID_ARGUMENT, _("a name is not valid UTF-8; convert it")));
    return g_variant_new_string(!call->refusal && check_size(call, strlen(text)) ? text : "");
}

GVariant *call_secret_text(struct call *call, GBytes *text)
{
    if (!g_utf8_validate(g_bytes_get_data(text, NULL), -1, NULL))
        refuse(call,
               ERROR_NEW(INVALID_ARGUMENT, _("the MRZ or CAN is not valid UTF-8; convert it")));
    return !call->refusal && check_size(call, g_bytes_get_size(text))
               ? g_variant_new_from_bytes(G_VARIANT_TYPE_STRING, text, TRUE)
               : g_variant_new_string("");
}

GVariant *call_octets(struct call *call, GBytes *octets)
{
    return check_size(call, g_bytes_get_size(octets)) ? bytes_to_variant(octets)
                                                      : g_variant_new_bytestring("");
}

GVariant *call_options(struct call *call, NfcsecOptions *options, unsigned wanted)
{
    g_autoptr(NfcsecOptions) given = options ? g_object_ref(options) : nfcsec_options_new();
    g_auto(GVariantDict) all = G_VARIANT_DICT_INIT(NULL);
    if (call->cancel_id)
        g_variant_dict_insert(&all, "cancel-id", "s", call->cancel_id);
    if (wanted & OPTIONS_OF_WAITING && given->has_timeout)
        g_variant_dict_insert(&all, "timeout", "u", given->timeout);
    if (wanted & OPTIONS_OF_SERVICE && given->key)
        g_variant_dict_insert_value(&all, "key", call_text(call, given->key));
    if (wanted & OPTIONS_OF_SERVICE && given->retry)
        g_variant_dict_insert(&all, "retry", "b", TRUE);
    if (wanted & OPTIONS_OF_DOCUMENT && given->method)
        g_variant_dict_insert_value(&all, "method", call_text(call, given->method));
    if (wanted & OPTIONS_OF_TAP) {
        g_variant_dict_insert(&all, "bind-to-connection", "b", !given->unbound);
        if (given->reader)
            g_variant_dict_insert(&all, "reader", "o", given->reader);
    }
    if (wanted & OPTIONS_OF_KEY) {
        g_variant_dict_insert(&all, "replace", "b", given->replace);
        if (given->peer)
            g_variant_dict_insert_value(&all, "peer", call_octets(call, given->peer));
    }
    return g_variant_dict_end(&all);
}

void call_launch(struct call *call, GVariant *arguments)
{
    call->arguments = arguments ? g_variant_ref_sink(arguments) : NULL;
    operation_launch(&call->operation);
}

static GError *find_failure(const struct call *call, GDBusMessage *reply)
{
    if (!reply)
        return error_bus_closed();
    if (g_dbus_message_get_message_type(reply) == G_DBUS_MESSAGE_TYPE_ERROR)
        return error_from_reply(reply);
    if (!g_str_equal(g_dbus_message_get_signature(reply), call->method->reply_signature))
        return ERROR_NEW(FAILED, _("the reply to %s has the wrong type; is this really nfcsecd?"),
                         call->method->name);
    return NULL;
}

static void on_reply(GObject *connection, GAsyncResult *result, void *data)
{
    struct call *call = data;
    g_autoptr(GDBusMessage) reply = g_dbus_connection_send_message_with_reply_finish(
        G_DBUS_CONNECTION(connection), result, NULL);
    g_autoptr(GError) error = find_failure(call, reply);
    if (call->operation.cancelled && g_error_matches(error, NFCSEC_ERROR, NFCSEC_ERROR_CANCELLED))
        operation_fail_cancelled(&call->operation);
    else if (error)
        operation_fail(&call->operation, g_steal_pointer(&error));
    else if (call->method->answer)
        call->method->answer(call, reply);
    else
        operation_return(&call->operation, NULL, NULL);
    if (call->method->done)
        call->method->done(call);
    operation_unref(call);
}

bool call_send(struct call *call)
{
    const struct record *record = call->object ? call->object->record : NULL;
    if (g_cancellable_is_cancelled(call->operation.cancellable) || !call->operation.task) {
        operation_fail_cancelled(&call->operation);
        return false;
    }
    if (record && record->gone) {
        operation_fail(&call->operation, g_error_copy(record->end));
        return false;
    }
    g_autoptr(GDBusMessage) message =
        g_dbus_message_new_method_call(BUS_NAME, record ? record->path : MANAGER_PATH,
                                       call->method->interface, call->method->name);
    if (!call->method->starts_daemon)
        g_dbus_message_set_flags(message, G_DBUS_MESSAGE_FLAGS_NO_AUTO_START);
    g_dbus_message_set_body(message, call->arguments);
    // Unlike g_dbus_connection_call, this never lets a later signal overtake the reply.
    g_dbus_connection_send_message_with_reply(call->client->connection, message,
                                              G_DBUS_SEND_MESSAGE_FLAGS_NONE, G_MAXINT, NULL, NULL,
                                              on_reply, operation_ref(call));
    return true;
}

void call_start_unless_gone(struct operation *operation)
{
    struct call *call = (struct call *)operation;
    if (call->object->record->gone)
        operation_return(operation, NULL, NULL);
    else
        call_send(call);
}

void call_answer_with_octets(struct call *call, GDBusMessage *reply)
{
    g_autoptr(GVariant) octets = g_variant_get_child_value(g_dbus_message_get_body(reply), 0);
    operation_return(&call->operation, bytes_move_from(octets), (GDestroyNotify)g_bytes_unref);
}
