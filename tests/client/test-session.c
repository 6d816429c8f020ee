// Handshakes, messages and cancellation.
#include "client/library.h"

#include <signal.h>
#include <unistd.h>

START_TEST(both_ends_get_the_secret)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_SECRET);
    NfcsecSession *a = ends.a.session, *b = ends.b.session;
    struct session on_bus = {ends.pair.a->client, nfcsec_object_get_path(NFCSEC_OBJECT(a)), NULL};
    struct span secret = octets_of(child(succeeds(session_call(on_bus, "RetrieveSecret")), 0));
    ck_assert(same_octets(span_of(nfcsec_session_get_secret(a)), secret));
    ck_assert(same_octets(span_of(nfcsec_session_get_secret(b)), secret));
    ck_assert(g_bytes_equal(nfcsec_session_get_binding(a), nfcsec_session_get_binding(b)));
    ck_assert_str_eq(nfcsec_session_get_fingerprint(a), nfcsec_session_get_fingerprint(b));
    ck_assert_str_eq(nfcsec_session_get_role(a), "sender");
    ck_assert_str_eq(nfcsec_session_get_role(b), "recipient");
    ck_assert(!nfcsec_session_get_authenticated(a));

    ck_assert_str_eq(nfcsec_session_get_state(a), "confirmed-sse");
    ck_assert_str_eq(nfcsec_session_get_service(a), NFCSEC_SERVICE_SECRET);
    ck_assert_uint_eq(nfcsec_session_get_suite(a), NFCSEC_SUITE_P256);
    ck_assert_uint_eq(nfcsec_session_get_owner(a), geteuid());
    ck_assert_str_eq(nfcsec_session_get_reader_path(a), device_reader(ends.pair.a));
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(a);
    ck_assert(same_octets(span_of(peer),
                          octets_of(property(on_bus.client, on_bus.path, "Session.Peer"))));
}
END_TEST

START_TEST(key_and_reader_are_passed_on)
{
    struct ends ends = ends_start(NULL);
    GBytes *key = bytes_of(pattern(32, 1));
    ASSERT_OK(nfcsec_client_add_key(ends.a.client, "door", key, NULL, NULL, &failure));
    ASSERT_OK(nfcsec_client_add_key(ends.b.client, "door", key, NULL, NULL, &failure));
    NfcsecOptions *options = with_timeout(NFCSEC_TIMEOUT_NEVER);
    nfcsec_options_set_key(options, "door");
    ends_establish(&ends, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_PSK, options);
    ck_assert(nfcsec_session_get_authenticated(ends.a.session));
    ck_assert_ptr_null(nfcsec_session_get_secret(ends.a.session));

    g_autoptr(GPtrArray) foreign = nfcsec_client_list_readers(ends.b.client);
    nfcsec_options_set_reader(options, foreign->pdata[0]);
    const char *message = ASSERT_FAILS(
        nfcsec_client_connect_peer(ends.a.client, "sse", 4, options, NULL, &failure), "no-reader");
    ASSERT_CONTAINS(message, "reader");
}
END_TEST

START_TEST(messages_keep_their_order_up_to_the_end)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    NfcsecSession *a = ends.a.session, *b = ends.b.session;
    ASSERT_FAILS(nfcsec_session_receive(b, with_timeout(0), NULL, &failure), "timeout");
    GBytes *too_long = bytes_of(pattern(nfcsec_session_get_max_message_size(a) + 1, 0));
    ASSERT_FAILS(nfcsec_session_send(a, too_long, NULL, &failure), "too-large");

    struct pending *sends[4];
    for (unsigned i = 0; i < G_N_ELEMENTS(sends); i++)
        sends[i] = start_send(a, pattern((size_t)i * 500, i), NULL);
    ASSERT_OK(nfcsec_session_terminate(a, NULL, &failure));
    for (unsigned i = 0; i < G_N_ELEMENTS(sends); i++) {
        ASSERT_OK(nfcsec_session_send_finish(a, pending_await(sends[i]), &failure));
        assert_receives(b, pattern((size_t)i * 500, i));
    }
    ASSERT_FAILS(nfcsec_session_receive(b, NULL, NULL, &failure), "terminated");
    await_close(b, "terminated");
}
END_TEST

static void *echo(void *session)
{
    for (GBytes *message; (message = nfcsec_session_receive(session, NULL, NULL, NULL));) {
        nfcsec_session_send(session, message, NULL, NULL);
        g_bytes_unref(message);
    }
    return NULL;
}

START_TEST(blocking_calls_work_in_any_thread)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    GThread *thread = g_thread_new("echo", echo, ends.b.session);
    for (unsigned i = 0; i < 5; i++) {
        send_now(ends.a.session, pattern(100, i));
        assert_receives(ends.a.session, pattern(100, i));
    }
    ASSERT_OK(nfcsec_session_terminate(ends.a.session, NULL, &failure));
    g_thread_join(thread);
}
END_TEST

START_TEST(session_ends_with_its_client_unless_unbound)
{
    bool bound = _i == 0;
    struct pair pair = pair_start();
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    NfcsecOptions *options = KEEP_OBJECT(nfcsec_options_new());
    if (!bound)
        nfcsec_options_set_bind_to_connection(options, FALSE);
    NfcsecClient *client = nfcsec_client_new(pair.a->address, NULL, &failure);
    NfcsecSession *session = nfcsec_client_connect_peer(client, "sch", 2, options, NULL, &failure);
    ASSERT_OK(session);
    struct session own = {pair.a->client,
                          text("%s", nfcsec_object_get_path(NFCSEC_OBJECT(session))), NULL};
    struct session peer = session_of(pair.b->client, accept);
    g_object_unref(client);
    send_now(session, pattern(9, 1));
    assert_retrieves(peer, pattern(9, 1));
    g_object_unref(session);
    if (bound)
        assert_closes(peer, "terminated");
    else
        assert_carries(peer, own, pattern(3000, 2));
}
END_TEST

START_TEST(cancelled_accept_leaves_the_daemon)
{
    struct ends ends = ends_start(NULL);
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *accept = pending_new();
    nfcsec_client_accept_peer_async(ends.b.client, "sse", 2, with_timeout(NFCSEC_TIMEOUT_NEVER),
                                    cancellable, pending_done, accept);
    library_settle(ends.b.client);
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(nfcsec_client_accept_peer_finish(ends.b.client, pending_await(accept), &failure),
                 "cancelled");
    ASSERT_FAILS(nfcsec_client_accept_peer(ends.b.client, "sse", 2, NULL, cancellable, &failure),
                 "cancelled");
    // The peer's request goes to the oldest Accept.
    ends_establish(&ends, "sse", 2, NULL);
}
END_TEST

START_TEST(session_that_wins_against_cancelling_is_returned)
{
    struct pair pair = pair_start();
    NfcsecClient *client = library_client(pair.b);
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *accept = pending_new();
    nfcsec_client_accept_peer_async(client, "sch", 2, NULL, cancellable, pending_done, accept);
    library_settle(client);
    struct session peer = session_of(pair.a->client, start_connect(pair.a->client, "sch", 2, ""));
    succeeds(send_data(peer, pattern(5, 1)));
    g_cancellable_cancel(cancellable);
    g_autoptr(NfcsecSession) session =
        nfcsec_client_accept_peer_finish(client, pending_await(accept), &failure);
    ASSERT_OK(session);
    assert_receives(session, pattern(5, 1));
}
END_TEST

// The stopped daemon finds the call and its Cancel side by side. It serves the call if it can.
START_TEST(cancelled_receive_loses_no_message)
{
    bool message_first = _i == 0;
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    struct span message = pattern(20, 1);
    if (message_first)
        send_now(ends.a.session, message);

    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *receive = pending_new();
    kill(ends.pair.b->process->pid, SIGSTOP);
    nfcsec_session_receive_async(ends.b.session, NULL, cancellable, pending_done, receive);
    library_settle(ends.a.client); // operations start in order
    gint64 cancelled_at = g_get_monotonic_time();
    g_cancellable_cancel(cancellable);
    library_settle(ends.a.client);
    kill(ends.pair.b->process->pid, SIGCONT);

    g_autoptr(GBytes) received =
        nfcsec_session_receive_finish(ends.b.session, pending_await(receive), &failure);
    if (message_first && received) {
        ck_assert(same_octets(span_of(received), message));
    } else if (message_first) {
        // Only if this machine has kept the daemon waiting.
        ck_assert_int_ge(g_get_monotonic_time() - cancelled_at, G_TIME_SPAN_SECOND);
        ASSERT_FAILS(received, "cancelled");
        assert_receives(ends.b.session, message);
    } else {
        ASSERT_FAILS(received, "cancelled");
        send_now(ends.a.session, message);
        assert_receives(ends.b.session, message);
    }
}
END_TEST

START_TEST(cancelled_send_that_waits_does_not_go_out)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    NfcsecSession *a = ends.a.session;
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    kill(ends.pair.a->process->pid, SIGSTOP);
    start_send(a, pattern(10, 1), NULL);
    struct pending *second = start_send(a, pattern(10, 2), cancellable);
    struct pending *third = start_send(a, pattern(10, 3), NULL);
    ASSERT_FAILS(nfcsec_session_open_stream(a, NULL, &failure), "invalid-state");
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(nfcsec_session_send_finish(a, pending_await(second), &failure), "cancelled");
    kill(ends.pair.a->process->pid, SIGCONT);

    ASSERT_OK(nfcsec_session_send_finish(a, pending_await(third), &failure));
    assert_receives(ends.b.session, pattern(10, 1));
    assert_receives(ends.b.session, pattern(10, 3));
}
END_TEST

START_TEST(abort_fails_the_messages_that_wait)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    NfcsecSession *a = ends.a.session;
    struct pending *last = NULL, *abort = pending_new();
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGSTOP), 0);
    for (unsigned i = 0; i < 3; i++)
        last = start_send(a, pattern(100, i), NULL);
    nfcsec_session_abort_async(a, NULL, pending_done, abort);
    ASSERT_FAILS(nfcsec_session_send_finish(a, pending_await(last), &failure), "terminated");
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGCONT), 0);
    ASSERT_OK(nfcsec_session_abort_finish(a, pending_await(abort), &failure));
    ck_assert_str_eq(nfcsec_session_get_close_reason(a), "terminated");
    ASSERT_OK(nfcsec_session_abort(a, NULL, &failure));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("session");
    ADD_TEST(suite, both_ends_get_the_secret);
    ADD_TEST(suite, key_and_reader_are_passed_on);
    ADD_TEST(suite, messages_keep_their_order_up_to_the_end);
    ADD_TEST(suite, blocking_calls_work_in_any_thread);
    add_tests(suite, session_ends_with_its_client_unless_unbound, 2);
    ADD_TEST(suite, cancelled_accept_leaves_the_daemon);
    ADD_TEST(suite, session_that_wins_against_cancelling_is_returned);
    add_tests(suite, cancelled_receive_loses_no_message, 2);
    ADD_TEST(suite, cancelled_send_that_waits_does_not_go_out);
    ADD_TEST(suite, abort_fails_the_messages_that_wait);
    return suite;
}
