#include "client/library.h"

GError *failure;

static void free_pending(struct pending *pending)
{
    g_clear_object(&pending->result);
    g_free(pending);
}

struct pending *pending_new(void)
{
    return KEEP(g_new0(struct pending, 1), free_pending);
}

void pending_done(GObject *source, GAsyncResult *result, void *pending)
{
    ((struct pending *)pending)->result = g_object_ref(result);
}

GAsyncResult *pending_await(struct pending *pending)
{
    WAIT_UNTIL(pending->result, "an operation to finish");
    return pending->result;
}

const char *assert_failed(bool failed, const char *token)
{
    ck_assert_msg(failed && failure, "it did not fail with %s", token);
    g_autoptr(GError) error = g_steal_pointer(&failure);
    ck_assert_msg(g_str_equal(nfcsec_error_get_token(error), token), "not %s but %s: %s", token,
                  nfcsec_error_get_token(error), error->message);
    ck_assert(error->domain == (g_str_equal(token, "cancelled") ? G_IO_ERROR : NFCSEC_ERROR));
    ck_assert_ptr_null(strstr(error->message, "GDBus"));
    return text("%s", error->message);
}

GBytes *bytes_of(struct span octets)
{
    return KEEP(nfcsec_bytes_new_wiped(octets.data, octets.size), g_bytes_unref);
}

struct span span_of(GBytes *bytes)
{
    ASSERT_OK(bytes);
    return SPAN(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

NfcsecOptions *with_timeout(int milliseconds)
{
    NfcsecOptions *options = KEEP_OBJECT(nfcsec_options_new());
    nfcsec_options_set_timeout(options, milliseconds);
    return options;
}

NfcsecClient *library_client(const struct device *device)
{
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    NfcsecClient *client = nfcsec_client_new(device->address, NULL, &failure);
    ASSERT_OK(client);
    return KEEP_OBJECT(client);
}

void library_settle(NfcsecClient *client)
{
    g_autoptr(GPtrArray) keys = nfcsec_client_list_keys(client, NULL, &failure);
    ASSERT_OK(keys);
}

void ends_establish(struct ends *ends, const char *service, guint8 suite, NfcsecOptions *options)
{
    struct pending *accept = pending_new();
    nfcsec_client_accept_peer_async(ends->b.client, service, suite, options, NULL, pending_done,
                                    accept);
    library_settle(ends->b.client);
    ends->a.session =
        nfcsec_client_connect_peer(ends->a.client, service, suite, options, NULL, &failure);
    ASSERT_OK(ends->a.session);
    ends->b.session =
        nfcsec_client_accept_peer_finish(ends->b.client, pending_await(accept), &failure);
    ASSERT_OK(ends->b.session);
    KEEP_OBJECT(ends->a.session);
    KEEP_OBJECT(ends->b.session);
}

struct process *start_activating_bus(const char *directory, const char *command)
{
    const char *service = text("[D-BUS Service]\nName=" BUS_NAME "\nExec=%s\n", command);
    const char *config =
        text("<busconfig><listen>unix:path=%s/socket</listen><servicedir>%s</servicedir>"
             "<policy context='default'><allow own='*'/><allow send_destination='*'/>"
             "<allow receive_sender='*'/></policy></busconfig>",
             directory, directory);
    write_file(text("%s/" BUS_NAME ".service", directory), SPAN_TEXT(service));
    write_file(text("%s/bus.conf", directory), SPAN_TEXT(config));
    struct process *bus =
        process_start(ARGV("dbus-daemon", "--nofork", "--nosyslog", "--print-address",
                           "--config-file", text("%s/bus.conf", directory)),
                      &(struct process_options){.merge_stderr = true});
    g_free(process_await_line(bus, "unix:path="));
    return bus;
}

const char *stock_bus_start(const char *rules)
{
    return bus_start_with(
        text("<policy context='default'><allow user='*'/><allow own='*'/>"
             "<allow send_destination='*'/><allow receive_sender='*'/>%s</policy>",
             rules));
}

struct device *device_start_on(const char *address, struct sim *sim, unsigned reader)
{
    struct device *device = device_new_on(address);
    device_run(device, ARGV("--device", sim_device(sim, reader), "--role",
                            reader == 1 ? "initiator" : "target"));
    return device;
}

struct ends ends_start(const char *service)
{
    return ends_start_in(field_new(2, NULL), stock_bus_start(""), service);
}

struct ends ends_start_in(struct sim *sim, const char *bus_of_a, const char *service)
{
    struct ends ends = {.pair.sim = sim};
    ends.pair.a = device_start_on(bus_of_a, sim, 1);
    ends.pair.b = device_start_on(stock_bus_start(""), sim, 2);
    ends.a.client = library_client(ends.pair.a);
    ends.b.client = library_client(ends.pair.b);
    if (service)
        ends_establish(&ends, service, NFCSEC_SUITE_P256, NULL);
    return ends;
}

void await_close(NfcsecSession *session, const char *reason)
{
    WAIT_UNTIL(g_str_equal(nfcsec_session_get_state(session), "closed"), "the session to close");
    ck_assert_str_eq(nfcsec_session_get_close_reason(session), reason);
}

void assert_receives(NfcsecSession *session, struct span message)
{
    g_autoptr(GBytes) received = nfcsec_session_receive(session, NULL, NULL, &failure);
    ck_assert(same_octets(span_of(received), message));
}

void send_now(NfcsecSession *session, struct span message)
{
    ASSERT_OK(nfcsec_session_send(session, bytes_of(message), NULL, &failure));
}

struct pending *start_send(NfcsecSession *session, struct span message, GCancellable *cancellable)
{
    struct pending *send = pending_new();
    nfcsec_session_send_async(session, bytes_of(message), cancellable, pending_done, send);
    return send;
}

struct pending *start_receive(NfcsecSession *session, int timeout, GCancellable *cancellable)
{
    struct pending *receive = pending_new();
    nfcsec_session_receive_async(session, with_timeout(timeout), cancellable, pending_done,
                                 receive);
    return receive;
}

GBytes *await_receive(NfcsecSession *session, struct pending *receive)
{
    return KEEP(nfcsec_session_receive_finish(session, pending_await(receive), &failure),
                g_bytes_unref);
}
