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

struct ends ends_start(const char *service)
{
    struct ends ends = {.pair = pair_start()};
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
