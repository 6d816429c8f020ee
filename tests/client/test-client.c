// Reaching the daemon, following its objects, keys and errors.
#include "base/error.h"
#include "client/library.h"

#include <signal.h>

START_TEST(lists_version_suites_and_readers)
{
    NfcsecClient *client = library_client(device_start_alone());
    ck_assert_str_eq(nfcsec_client_get_version(client), NFCSEC_VERSION);
    gsize count;
    g_autofree guint8 *suites = nfcsec_client_dup_suites(client, &count);
    ck_assert(memchr(suites, NFCSEC_SUITE_P256, count) && memchr(suites, NFCSEC_SUITE_PSK, count));

    g_autoptr(GPtrArray) readers = nfcsec_client_list_readers(client);
    ck_assert_uint_eq(readers->len, 1);
    NfcsecReader *reader = readers->pdata[0];
    ASSERT_CONTAINS(nfcsec_reader_get_device(reader), "/absent");
    ck_assert_str_eq(nfcsec_reader_get_state(reader), "unavailable");
    WAIT_UNTIL(strstr(nfcsec_reader_get_problem(reader), "absent"), "the reader's problem");
}
END_TEST

static const char *const bus_variables[][2] = {
    {NULL, "NFCSEC_BUS"},
    {NULL, "DBUS_SYSTEM_BUS_ADDRESS"},
    {"system", "DBUS_SYSTEM_BUS_ADDRESS"},
    {"session", "DBUS_SESSION_BUS_ADDRESS"},
};

START_TEST(finds_the_bus_by_name)
{
    struct device *device = device_start_alone();
    const char *nowhere = text("unix:path=%s/none", new_directory());
    g_unsetenv("NFCSEC_BUS");
    g_setenv("DBUS_SYSTEM_BUS_ADDRESS", nowhere, TRUE);
    g_setenv("DBUS_SESSION_BUS_ADDRESS", nowhere, TRUE);
    g_setenv(bus_variables[_i][1], device->address, TRUE);
    struct pending *opening = pending_new();
    nfcsec_client_new_async(bus_variables[_i][0], NULL, pending_done, opening);
    g_autoptr(NfcsecClient) client = nfcsec_client_new_finish(pending_await(opening), &failure);
    ASSERT_OK(client);
}
END_TEST

START_TEST(no_bus_and_no_daemon_differ)
{
    const char *nowhere = text("unix:path=%s/none", new_directory());
    const char *message = ASSERT_FAILS(nfcsec_client_new(nowhere, NULL, &failure), "no-bus");
    ASSERT_CONTAINS(message, nowhere);
    ASSERT_FAILS(nfcsec_client_new("sytsem", NULL, &failure), "no-bus");
    ASSERT_FAILS(nfcsec_client_new(bus_start(), NULL, &failure), "no-daemon");
}
END_TEST

static void note(GString *events, const char *what, NfcsecObject *object)
{
    g_string_append_printf(events, "%s %s;", what, G_OBJECT_TYPE_NAME(object));
}

static void on_added(GString *events, NfcsecObject *object)
{
    note(events, "added", object);
}

static void on_changed(GString *events, NfcsecObject *object)
{
    note(events, "changed", object);
}

static void on_removed(GString *events, NfcsecObject *object)
{
    note(events, "removed", object);
}

static void on_appeared(GString *events)
{
    g_string_append(events, "appeared;");
}

static void on_vanished(GString *events, GError *error)
{
    g_string_append_printf(events, "vanished %s;", nfcsec_error_get_token(error));
}

static void free_events(GString *events)
{
    while (g_main_context_iteration(NULL, FALSE))
        continue;
    g_string_free(events, TRUE);
}

static void stop_watching(NfcsecClient *client)
{
    g_signal_handlers_disconnect_by_data(client, g_object_get_data(G_OBJECT(client), "events"));
}

static GString *watch(NfcsecClient *client)
{
    GString *events = KEEP(g_string_new(""), free_events);
    g_object_set_data(G_OBJECT(client), "events", events);
    g_object_connect(KEEP(client, stop_watching), "swapped-signal::object-added", on_added, events,
                     "swapped-signal::object-changed", on_changed, events,
                     "swapped-signal::object-removed", on_removed, events,
                     "swapped-signal::daemon-appeared", on_appeared, events,
                     "swapped-signal::daemon-vanished", on_vanished, events, NULL);
    return events;
}

// Also forgets all up to it.
static void await_event(GString *events, const char *event)
{
    const char *found;
    WAIT_UNTIL((found = strstr(events->str, event)), event);
    g_string_erase(events, 0, found - events->str + (gssize)strlen(event));
}

START_TEST(starts_the_daemon_and_notices_the_bus_go)
{
    const char *directory = new_directory();
    const char *address = text("unix:path=%s/socket", directory);
    write_file(text("%s/empty", directory), SPAN_EMPTY);
    struct process *bus = start_activating_bus(
        directory,
        text("'%s' --bus %s --state-dir %s --config %s/empty --device pn532_uart:%s/none",
             daemon_program, address, new_directory(), directory, directory));
    NfcsecClient *client = library_client(&(struct device){.address = address});
    g_autoptr(GPtrArray) readers = nfcsec_client_list_readers(client);
    ck_assert_uint_eq(readers->len, 1);

    GString *events = watch(client);
    process_kill(bus);
    await_event(events, "vanished no-bus;");
    ASSERT_FAILS(nfcsec_client_list_keys(client, NULL, &failure), "no-bus");
}
END_TEST

START_TEST(daemon_that_cannot_start_is_no_daemon)
{
    const char *directory = new_directory();
    KEEP(start_activating_bus(directory, "/bin/false"), process_stop);
    const char *message = ASSERT_FAILS(
        nfcsec_client_new(text("unix:path=%s/socket", directory), NULL, &failure), "no-daemon");
    ASSERT_CONTAINS(message, "could not be started");
}
END_TEST

START_TEST(daemon_can_be_optional)
{
    g_autoptr(NfcsecClient) client = g_initable_new(NFCSEC_TYPE_CLIENT, NULL, NULL, "bus",
                                                    bus_start(), "daemon-optional", TRUE, NULL);
    ck_assert_ptr_nonnull(client);
    ck_assert_ptr_null(nfcsec_client_get_version(client));
    ASSERT_FAILS(nfcsec_client_ping(client, NULL, &failure), "no-daemon");
    ASSERT_FAILS(g_initable_new(NFCSEC_TYPE_CLIENT, NULL, &failure, "bus", "sytsem",
                                "daemon-optional", TRUE, NULL),
                 "no-bus");
}
END_TEST

START_TEST(follows_objects_across_a_restart)
{
    struct ends ends = ends_start(NULL);
    GString *events = watch(ends.a.client);
    ends_establish(&ends, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_P256, NULL);
    await_event(events, "changed NfcsecSession;");
    g_autoptr(GPtrArray) sessions = nfcsec_client_list_sessions(ends.a.client);
    ck_assert(g_ptr_array_find(sessions, ends.a.session, NULL));

    struct pending *receive = pending_new();
    nfcsec_session_receive_async(ends.a.session, NULL, NULL, pending_done, receive);
    library_settle(ends.a.client);
    process_kill(g_steal_pointer(&ends.pair.a->process));
    ASSERT_FAILS(nfcsec_session_receive_finish(ends.a.session, pending_await(receive), &failure),
                 "no-daemon");
    await_event(events, "removed NfcsecSession;removed NfcsecReader;vanished no-daemon;");
    await_close(ends.a.session, "no-daemon");
    ck_assert_ptr_null(nfcsec_client_get_version(ends.a.client));
    ASSERT_FAILS(nfcsec_client_list_keys(ends.a.client, NULL, &failure), "no-daemon");

    await_close(ends.b.session, "link-lost");
    device_run(ends.pair.a, ARGV("--device", sim_device(ends.pair.sim, 1), "--role", "initiator"));
    WAIT_UNTIL(strstr(events->str, "appeared;"), "the daemon");
    await_event(events, "added NfcsecReader;");
    ASSERT_FAILS(nfcsec_session_receive(ends.a.session, NULL, NULL, &failure), "no-daemon");
    ends_establish(&ends, NFCSEC_SERVICE_SECRET, NFCSEC_SUITE_P256, NULL);
}
END_TEST

START_TEST(keeps_keys)
{
    NfcsecClient *client = library_client(device_start_alone());
    GBytes *key = bytes_of(pattern(32, 1));
    NfcsecOptions *options = with_timeout(0); // which does not apply
    ASSERT_OK(nfcsec_client_add_key(client, "door", key, options, NULL, &failure));
    ASSERT_FAILS(nfcsec_client_add_key(client, "door", key, NULL, NULL, &failure), "key-exists");
    nfcsec_options_set_replace(options, TRUE);
    nfcsec_options_set_peer(options, bytes_of(pattern(10, 2)));
    ASSERT_OK(nfcsec_client_add_key(client, "door", key, options, NULL, &failure));

    g_autoptr(GPtrArray) keys = nfcsec_client_list_keys(client, NULL, &failure);
    ck_assert_uint_eq(keys->len, 1);
    ck_assert_str_eq(nfcsec_key_info_get_name(keys->pdata[0]), "door");
    ck_assert_uint_gt(nfcsec_key_info_get_created(keys->pdata[0]), 0);
    ck_assert(same_octets(span_of(nfcsec_key_info_get_peer(keys->pdata[0])), pattern(10, 2)));

    ASSERT_OK(nfcsec_client_remove_key(client, "door", NULL, &failure));
    ASSERT_FAILS(nfcsec_client_remove_key(client, "door", NULL, &failure), "no-such-key");
}
END_TEST

START_TEST(bad_arguments_are_errors)
{
    NfcsecClient *client = library_client(device_start_alone());
    NfcsecOptions *options = with_timeout(0);
    ASSERT_FAILS(nfcsec_client_connect_peer(client, "sse", 9, options, NULL, &failure),
                 "unsupported-suite");
    const char *message = ASSERT_FAILS(
        nfcsec_client_connect_peer(client, "sse", 2, options, NULL, &failure), "no-reader");
    ck_assert(!g_str_has_prefix(message, "no-reader"));
    ASSERT_FAILS(nfcsec_client_remove_key(client, "T\xfcr", NULL, &failure), "invalid-argument");
    nfcsec_options_set_key(options, "T\xfcr");
    ASSERT_FAILS(nfcsec_client_connect_peer(client, "sse", 4, options, NULL, &failure),
                 "invalid-argument");
    ASSERT_FAILS(
        nfcsec_client_add_key(client, "big", bytes_of(pattern(2 << 20, 1)), NULL, NULL, &failure),
        "too-large");
    library_settle(client);
}
END_TEST

START_TEST(every_token_of_the_daemon_has_a_code)
{
    g_autoptr(GEnumClass) codes = g_type_class_ref(NFCSEC_TYPE_ERROR);
    for (enum error_code code = ERROR_FAILED; code < ERROR_CODE_COUNT; code++) {
        const GEnumValue *value = g_enum_get_value_by_nick(codes, error_token(code));
        ck_assert_msg(value, "no code for %s", error_token(code));
        g_autoptr(GError) error = g_error_new_literal(NFCSEC_ERROR, value->value, "");
        ck_assert_str_eq(nfcsec_error_get_token(error), error_token(code));
    }
}
END_TEST

START_TEST(stalled_daemon_does_not_hold_up_cancelling_a_new_client)
{
    struct device *device = device_start_alone();
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *opening = pending_new();
    NfcsecClient *other = library_client(device_start_alone());
    kill(device->process->pid, SIGSTOP);
    nfcsec_client_new_async(device->address, cancellable, pending_done, opening);
    library_settle(other); // operations start in order
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(nfcsec_client_new_finish(pending_await(opening), &failure), "cancelled");
    kill(device->process->pid, SIGCONT);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("client");
    ADD_TEST(suite, lists_version_suites_and_readers);
    ADD_TABLE_TEST(suite, finds_the_bus_by_name, bus_variables);
    ADD_TEST(suite, no_bus_and_no_daemon_differ);
    ADD_TEST(suite, starts_the_daemon_and_notices_the_bus_go);
    ADD_TEST(suite, daemon_that_cannot_start_is_no_daemon);
    ADD_TEST(suite, daemon_can_be_optional);
    ADD_TEST(suite, follows_objects_across_a_restart);
    ADD_TEST(suite, keeps_keys);
    ADD_TEST(suite, bad_arguments_are_errors);
    ADD_TEST(suite, every_token_of_the_daemon_has_a_code);
    ADD_TEST(suite, stalled_daemon_does_not_hold_up_cancelling_a_new_client);
    return suite;
}
