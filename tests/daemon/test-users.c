// Who may do what, and who gets to see what.
#include "support/session.h"

static void assert_session_refuses(struct client *client, const char *path)
{
    struct session session = {.client = client, .path = path};
    fails(call(client, path, "Session.Invoke", "('sch', byte 2, @a{sv} {})"), "not-authorized");
    fails(send_data(session, pattern(5, 1)), "not-authorized");
    fails(retrieve_data(session, ""), "not-authorized");
    fails(session_call(session, "RetrieveSecret"), "not-authorized");
    fails(session_call(session, "OpenChannel"), "not-authorized");
    fails(session_call(session, "Terminate"), "not-authorized");
}

static void assert_session_hidden(struct client *client, const char *path)
{
    ck_assert(!g_ptr_array_find_with_equal_func(list_objects(client, "Session"), path, g_str_equal,
                                                NULL));
    ck_assert_str_ne(outcome(call(client, path, PROPERTIES ".GetAll", "('org.nfcsec.Session',)")),
                     "");
    ck_assert_str_ne(
        outcome(call(client, path, PROPERTIES ".Get", "('org.nfcsec.Session', 'Peer')")), "");
    ck_assert_uint_eq(signals_seen(client, path, NULL)->len, 0);
}

START_TEST(stranger_is_not_authorized)
{
    if (!running_as_root())
        return;
    struct pair pair = pair_start();
    struct client *stranger = client_new_as(pair.b->address, NOBODY);
    fails(start_connect(stranger, "sch", 2, ""), "not-authorized");
    fails(start_accept(stranger, "sch", 2, ""), "not-authorized");
    fails(add_key(stranger, "default", pattern(16, 1), ""), "not-authorized");
    fails(call(stranger, MANAGER, "Manager.RemoveKey", "('default',)"), "not-authorized");
    fails(call(stranger, MANAGER, "Manager.ListKeys", "()"), "not-authorized");
    const char *idle = await_object(pair.b->client, "Session.State", "idle");
    fails(call(stranger, idle, "Session.Invoke", "('sch', byte 2, @a{sv} {})"), "not-authorized");

    struct sessions ends = establish_channel(pair);
    succeeds(send_data(ends.sender, pattern(5, 2)));
    assert_session_refuses(stranger, ends.recipient.path);
    assert_session_hidden(stranger, ends.recipient.path);
    assert_retrieves(ends.recipient, pattern(5, 2));
}
END_TEST

// Both root and `nobody` may use `a`, whose daemon runs as `nobody`.
static struct pair pair_with_two_users(void)
{
    struct pair pair = {.sim = field_new(2, NULL)};
    ck_assert_int_eq(chown(sim_path(pair.sim, 1), NOBODY, NOBODY), 0);
    pair.b = device_start(pair.sim, 2, "target", NULL);
    pair.a = device_new();
    pair.a->uid = NOBODY;
    device_run(pair.a, ARGV("--device", sim_device(pair.sim, 1), "--role", "initiator"));
    return pair;
}

START_TEST(session_is_for_its_owner_and_root)
{
    if (!running_as_root())
        return;
    struct pair pair = pair_with_two_users();
    struct client *user = client_new_as(pair.a->address, NOBODY);
    struct sessions roots = establish(pair.a->client, pair.b->client, "sse", 2);
    assert_session_refuses(user, roots.sender.path);
    // Only its own finished SSE does a Connect end.
    fails(start_connect(user, "sch", 2, "'timeout': <uint32 300>"), "timeout");
    succeeds(session_call(roots.sender, "RetrieveSecret"));
    succeeds(session_call(roots.sender, "Terminate"));
    assert_session_hidden(user, roots.sender.path);

    struct sessions users = establish(user, pair.b->client, "sch", 2);
    struct session as_root = {.client = pair.a->client, .path = users.sender.path};
    ck_assert_uint_eq(g_variant_get_uint32(property(as_root.client, as_root.path, "Session.Owner")),
                      NOBODY);
    assert_carries(as_root, users.recipient, pattern(5, 1));
    assert_carries(users.recipient, users.sender, pattern(5, 2));
}
END_TEST

START_TEST(keys_and_cancel_ids_are_each_users_own)
{
    if (!running_as_root())
        return;
    struct pair pair = pair_with_two_users();
    struct client *user = client_new_as(pair.a->address, NOBODY);
    share_key(pair.a->client, pair.b->client);
    GVariant *listed = child(succeeds(call(user, MANAGER, "Manager.ListKeys", "()")), 0);
    ck_assert_uint_eq(g_variant_n_children(listed), 0);
    fails(start_connect(user, "sse", 4, ""), "no-such-key");
    fails(call(user, MANAGER, "Manager.RemoveKey", "('default',)"), "no-such-key");
    succeeds(add_key(user, "default", pattern(16, 1), ""));

    struct call *accept = start_accept(pair.a->client, "sse", 4, "'cancel-id': <'mine'>");
    fails(call(user, MANAGER, "Manager.Cancel", "('mine',)"), "invalid-argument");
    succeeds(start_connect(pair.b->client, "sse", 4, ""));
    succeeds(accept);
}
END_TEST

START_TEST(signals_go_only_to_connections_that_used_the_session)
{
    struct pair pair = pair_start();
    struct client *listener = client_new(pair.b->address);
    struct sessions ends = establish_channel(pair);
    const char *path = ends.recipient.path;
    struct session joiner = {.client = client_new(pair.b->address), .path = path};
    fails(retrieve_data(joiner, NO_WAIT), "timeout");
    succeeds(send_data(ends.sender, pattern(5, 1)));
    succeeds(session_call(ends.sender, "Terminate"));
    assert_closes(ends.recipient, "terminated");
    assert_closes(joiner, "terminated");
    await_signal(joiner.client, path, "Session.DataAvailable", 0);
    await_signal(joiner.client, path, PROPERTIES ".PropertiesChanged", 0);

    GPtrArray *heard = signals_seen(pair.b->client, path, NULL);
    for (unsigned i = 0; i < heard->len; i++)
        ck_assert_ptr_nonnull(g_dbus_message_get_destination(heard->pdata[i]));
    client_settle(listener);
    ck_assert_uint_eq(signals_seen(listener, path, NULL)->len, 0);
}
END_TEST

static void assert_absent(struct span haystack, const char *place, struct span secret)
{
    const char *lower = hex(secret);
    const char *upper = KEEP(g_ascii_strup(lower, -1), g_free);
    const char *base64 = KEEP(g_base64_encode(secret.data, secret.size), g_free);
    const struct span forms[] = {secret, SPAN_TEXT(lower), SPAN_TEXT(upper), SPAN_TEXT(base64)};
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++)
        ck_assert_msg(!memmem(haystack.data, haystack.size, forms[i].data, forms[i].size),
                      "a secret is in %s", place);
}

static struct span serialized(GVariant *value)
{
    return SPAN(g_variant_get_data(value), g_variant_get_size(value));
}

static void assert_kept_secret(const struct device *device, struct span secret)
{
    struct client *client = device->client;
    assert_absent(
        serialized(succeeds(call(client, MANAGER, OBJECT_MANAGER ".GetManagedObjects", "()"))),
        "a property", secret);
    assert_absent(serialized(succeeds(call(client, MANAGER, "Manager.ListKeys", "()"))),
                  "the list of keys", secret);
    GPtrArray *signals = signals_seen(client, NULL, NULL);
    ck_assert_uint_gt(signals->len, 0);
    for (unsigned i = 0; i < signals->len; i++)
        assert_absent(serialized(g_dbus_message_get_body(signals->pdata[i])), "a signal", secret);
    assert_absent(read_file(device->log_path), "the log", secret);
}

START_TEST(secrets_appear_only_in_replies)
{
    // This makes libnfc print every frame, unless the daemon prevents it.
    g_setenv("LIBNFC_LOG_LEVEL", "3", TRUE);
    struct pair pair = pair_start();
    struct span key = share_key(pair.a->client, pair.b->client);
    GVariant *sse = establish(pair.a->client, pair.b->client, "sse", 4).sender.info;
    struct span secret = octets_of(entry(sse, "secret", "ay"));
    assert_kept_secret(pair.a, secret);
    struct sessions sch = establish(pair.a->client, pair.b->client, "sch", 4);
    struct span message = SPAN_TEXT("meet at noon");
    succeeds(send_data(sch.sender, message));

    const char *fingerprint = string_of(entry(sch.sender.info, "fingerprint", "s"));
    struct span binding = octets_of(entry(sch.sender.info, "binding", "ay"));
    const struct span secrets[] = {key, secret, message, SPAN_TEXT(fingerprint),
                                   SPAN(binding.data, 12)};
    for (size_t i = 0; i < G_N_ELEMENTS(secrets); i++) {
        assert_kept_secret(pair.a, secrets[i]);
        assert_kept_secret(pair.b, secrets[i]);
    }
    ck_assert_ptr_null(strstr(device_log(pair.a), "TX:"));
    for (char **line = KEEP(sim_trace(pair.sim, "exchange"), g_strfreev); *line; line++)
        assert_absent(SPAN_TEXT(*line), "a frame", message);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("users");
    ADD_TEST(suite, stranger_is_not_authorized);
    ADD_TEST(suite, session_is_for_its_owner_and_root);
    ADD_TEST(suite, keys_and_cancel_ids_are_each_users_own);
    ADD_TEST(suite, signals_go_only_to_connections_that_used_the_session);
    ADD_TEST(suite, secrets_appear_only_in_replies);
    return suite;
}
