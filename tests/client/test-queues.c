// More operations than the bus or the daemon takes at once.
#include "client/library.h"
#include "support/desk.h"

#include <signal.h>

enum {
    CROWD = 200,
    PEER_QUEUE = 256, // messages
};

struct batch {
    unsigned count;
    size_t size;
};

static struct pending **new_list(unsigned count)
{
    return KEEP(g_new(struct pending *, count), g_free);
}

static struct pending **start_sends(NfcsecSession *session, struct batch batch)
{
    struct pending **sends = new_list(batch.count);
    for (unsigned i = 0; i < batch.count; i++)
        sends[i] = start_send(session, pattern(batch.size, i), NULL);
    return sends;
}

static bool await_send(NfcsecSession *session, struct pending *send)
{
    return nfcsec_session_send_finish(session, pending_await(send), &failure);
}

static struct pending *start_terminate(NfcsecSession *session, GCancellable *cancellable)
{
    struct pending *terminate = pending_new();
    nfcsec_session_terminate_async(session, cancellable, pending_done, terminate);
    return terminate;
}

static bool await_terminate(NfcsecSession *session, struct pending *terminate)
{
    return nfcsec_session_terminate_finish(session, pending_await(terminate), &failure);
}

// From the message `first` on.
static void assert_all_arrive(const struct ends *ends, struct pending **sends, struct batch batch,
                              unsigned first)
{
    for (unsigned i = first; i < batch.count; i++) {
        assert_receives(ends->b.session, pattern(batch.size, i));
        ASSERT_OK(await_send(ends->a.session, sends[i]));
    }
    ASSERT_FAILS(nfcsec_session_receive(ends->b.session, NULL, NULL, &failure), "terminated");
}

static const struct batch batches[] = {{CROWD, 10}, {600, 0}, {20, 65536}};

START_TEST(terminate_delivers_all_that_is_queued)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    struct pending **sends = start_sends(a, batches[_i]);
    struct pending *terminate = start_terminate(a, NULL), *again = start_terminate(a, NULL);
    ASSERT_FAILS(nfcsec_session_send(a, bytes_of(pattern(1, 1)), NULL, &failure), "terminated");
    assert_all_arrive(&ends, sends, batches[_i], 0);
    ASSERT_OK(await_terminate(a, terminate));
    ASSERT_OK(await_terminate(a, again));
}
END_TEST

START_TEST(cancelled_terminate_goes_on)
{
    struct ends ends = ends_start("sch");
    struct batch batch = {PEER_QUEUE + 50, 10};
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending **sends = start_sends(ends.a.session, batch);
    struct pending *terminate = start_terminate(ends.a.session, cancellable);
    library_settle(ends.a.client);
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(await_terminate(ends.a.session, terminate), "cancelled");
    assert_all_arrive(&ends, sends, batch, 0);
}
END_TEST

static const struct {
    struct batch batch;
    unsigned taken; // by the peer's daemon
} unread[] = {
    {{PEER_QUEUE + 5, 10}, PEER_QUEUE},
    {{PEER_QUEUE + 300, 10}, PEER_QUEUE},
    {{40, 65536}, 16},
};

START_TEST(terminate_gives_up_on_a_peer_that_never_reads)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    struct batch batch = unread[_i].batch;
    struct pending **sends = start_sends(a, batch);
    for (unsigned i = 0; i < unread[_i].taken; i++)
        ASSERT_OK(await_send(a, sends[i]));
    gint64 began = g_get_monotonic_time();
    ASSERT_OK(await_terminate(a, start_terminate(a, NULL)));
    gint64 waited = g_get_monotonic_time() - began;
    ck_assert_int_ge(waited, 4 * G_TIME_SPAN_SECOND);
    ck_assert_int_le(waited, 20 * G_TIME_SPAN_SECOND); // with room for a loaded machine
    for (unsigned i = unread[_i].taken; i < batch.count; i++)
        ASSERT_FAILS(await_send(a, sends[i]), "terminated");
    for (unsigned i = 0; i < unread[_i].taken; i++)
        assert_receives(ends.b.session, pattern(batch.size, i));
    ASSERT_FAILS(nfcsec_session_receive(ends.b.session, NULL, NULL, &failure), "terminated");
}
END_TEST

// The pace of small messages says nothing of how long a large one may take.
START_TEST(terminate_gives_up_as_soon_before_large_messages)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    ASSERT_OK(await_send(a, start_sends(a, (struct batch){PEER_QUEUE, 1})[PEER_QUEUE - 1]));
    struct batch batch = {40, 65536};
    struct pending **sends = start_sends(a, batch);
    ASSERT_OK(await_terminate(a, start_terminate(a, NULL)));
    for (unsigned i = 0; i < batch.count; i++)
        ASSERT_FAILS(await_send(a, sends[i]), "terminated");
}
END_TEST

START_TEST(terminate_waits_for_a_slow_reader)
{
    struct ends ends = ends_start("sch");
    struct batch batch = {PEER_QUEUE + CROWD, 10};
    struct pending **sends = start_sends(ends.a.session, batch);
    struct pending *terminate = start_terminate(ends.a.session, NULL);
    pending_await(sends[PEER_QUEUE - 1]);
    // Each pause is shorter than the 5 s, and together they are longer.
    const unsigned pauses = 4;
    for (unsigned i = 0; i < pauses; i++) {
        ASSERT_FAILS(await_receive(ends.a.session, start_receive(ends.a.session, 1500, NULL)),
                     "timeout");
        assert_receives(ends.b.session, pattern(batch.size, i));
    }
    assert_all_arrive(&ends, sends, batch, pauses);
    ASSERT_OK(await_terminate(ends.a.session, terminate));
}
END_TEST

START_TEST(terminate_waits_for_a_slow_link)
{
    struct ends ends = ends_start_in(field_new(2, ARGV("--realtime")), stock_bus_start(""), "sch");
    struct span large = pattern(20000, 1); // about 7 s
    struct batch batch = {130, 1};
    start_send(ends.a.session, large, NULL);
    struct pending **sends = start_sends(ends.a.session, batch);
    struct pending *terminate = start_terminate(ends.a.session, NULL);
    assert_receives(ends.b.session, large);
    assert_all_arrive(&ends, sends, batch, 0);
    ASSERT_OK(await_terminate(ends.a.session, terminate));
}
END_TEST

START_TEST(abort_cuts_a_terminate_short)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    struct batch batch = {PEER_QUEUE + CROWD, 10};
    struct pending **sends = start_sends(a, batch);
    ASSERT_OK(await_send(a, sends[PEER_QUEUE - 1]));
    struct pending *terminate = start_terminate(a, NULL);
    ASSERT_OK(nfcsec_session_abort(a, NULL, &failure));
    ASSERT_OK(await_terminate(a, terminate));
    for (unsigned i = PEER_QUEUE; i < batch.count; i++) {
        const char *message = ASSERT_FAILS(await_send(a, sends[i]), "terminated");
        ASSERT_CONTAINS(message, "aborted");
    }
}
END_TEST

static void count_success(GObject *session, GAsyncResult *result, void *count)
{
    *(unsigned *)count += nfcsec_session_send_finish(NFCSEC_SESSION(session), result, NULL) != 0;
}

START_TEST(freed_client_finishes_its_sends)
{
    struct ends ends = ends_start(NULL);
    ends.a.client = nfcsec_client_new(ends.pair.a->address, NULL, &failure);
    struct call *accept = start_accept(ends.pair.b->client, "sch", 2, "");
    NfcsecSession *session =
        nfcsec_client_connect_peer(ends.a.client, "sch", 2, NULL, NULL, &failure);
    struct session peer = session_of(ends.pair.b->client, accept);
    unsigned sent = 0;
    for (unsigned i = 0; i < CROWD; i++)
        nfcsec_session_send_async(session, bytes_of(pattern(10, i)), NULL, count_success, &sent);
    g_object_unref(session);
    g_object_unref(ends.a.client);
    for (unsigned i = 0; i < CROWD; i++)
        assert_retrieves(peer, pattern(10, i));
    assert_closes(peer, "terminated");
    ck_assert_uint_eq(sent, CROWD);
}
END_TEST

static struct pending **start_receives(NfcsecSession *session, int timeout)
{
    struct pending **receives = new_list(CROWD);
    for (unsigned i = 0; i < CROWD; i++)
        receives[i] = start_receive(session, timeout, NULL);
    return receives;
}

START_TEST(many_receives_keep_their_order_and_let_others_pass)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    struct pending **receives = start_receives(a, NFCSEC_TIMEOUT_NEVER);
    ASSERT_FAILS(await_receive(a, start_receive(a, 50, NULL)), "timeout");
    send_now(a, pattern(10, 1));
    for (unsigned i = 0; i < CROWD / 2; i++) {
        send_now(ends.b.session, pattern(10, i));
        ck_assert(same_octets(span_of(await_receive(a, receives[i])), pattern(10, i)));
    }
    ASSERT_OK(nfcsec_session_abort(a, NULL, &failure));
    for (unsigned i = CROWD / 2; i < CROWD; i++)
        ASSERT_FAILS(await_receive(a, receives[i]), "terminated");
}
END_TEST

START_TEST(held_calls_end_with_the_daemon)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    struct pending **receives = start_receives(a, NFCSEC_TIMEOUT_NEVER);
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGSTOP), 0);
    struct pending **sends = start_sends(a, (struct batch){CROWD, 10});
    struct pending *terminate = start_terminate(a, NULL);
    library_settle(ends.b.client); // operations start in order
    process_kill(g_steal_pointer(&ends.pair.a->process));
    for (unsigned i = 0; i < CROWD; i++) {
        ASSERT_FAILS(await_receive(a, receives[i]), "no-daemon");
        ASSERT_FAILS(await_send(a, sends[i]), "no-daemon");
    }
    ASSERT_FAILS(await_terminate(a, terminate), "no-daemon");
}
END_TEST

START_TEST(many_keys_are_added_before_a_later_call)
{
    struct ends ends = ends_start(NULL);
    NfcsecClient *client = ends.a.client;
    struct pending **adds = new_list(CROWD), *list = pending_new();
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGSTOP), 0);
    for (unsigned i = 0; i < CROWD; i++) {
        adds[i] = pending_new();
        nfcsec_client_add_key_async(client, text("key %u", i), bytes_of(pattern(32, i)), NULL, NULL,
                                    pending_done, adds[i]);
    }
    nfcsec_client_list_keys_async(client, NULL, pending_done, list);
    library_settle(ends.b.client); // operations start in order
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGCONT), 0);
    for (unsigned i = 0; i < CROWD; i++)
        ASSERT_OK(nfcsec_client_add_key_finish(client, pending_await(adds[i]), &failure));
    g_autoptr(GPtrArray) keys =
        nfcsec_client_list_keys_finish(client, pending_await(list), &failure);
    ASSERT_OK(keys);
    ck_assert_uint_eq(keys->len, CROWD);
}
END_TEST

START_TEST(many_reads_of_a_document_succeed)
{
    struct desk desk = desk_start_without_daemon(1, "");
    NfcsecClient *client = library_client(device_start_on(stock_bus_start(""), desk.sim, 1));
    NfcsecAccessKey *key = KEEP_OBJECT(nfcsec_access_key_new_mrz(desk_mrz(desk)));
    g_autoptr(NfcsecDocument) document =
        nfcsec_client_open_document(client, key, NULL, NULL, &failure);
    ASSERT_OK(document);
    struct pending **reads = new_list(CROWD);
    for (unsigned i = 0; i < CROWD; i++) {
        reads[i] = pending_new();
        nfcsec_document_read_file_async(document, "DG1", NULL, pending_done, reads[i]);
    }
    for (unsigned i = 0; i < CROWD; i++) {
        g_autoptr(GBytes) file =
            nfcsec_document_read_file_finish(document, pending_await(reads[i]), &failure);
        ASSERT_OK(file);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("queues");
    ADD_TABLE_TEST(suite, terminate_delivers_all_that_is_queued, batches);
    ADD_TEST(suite, cancelled_terminate_goes_on);
    ADD_TABLE_TEST(suite, terminate_gives_up_on_a_peer_that_never_reads, unread);
    ADD_TEST(suite, terminate_gives_up_as_soon_before_large_messages);
    ADD_TEST(suite, terminate_waits_for_a_slow_reader);
    ADD_TEST(suite, terminate_waits_for_a_slow_link);
    ADD_TEST(suite, abort_cuts_a_terminate_short);
    ADD_TEST(suite, freed_client_finishes_its_sends);
    ADD_TEST(suite, many_receives_keep_their_order_and_let_others_pass);
    ADD_TEST(suite, held_calls_end_with_the_daemon);
    ADD_TEST(suite, many_keys_are_added_before_a_later_call);
    ADD_TEST(suite, many_reads_of_a_document_succeed);
    return suite;
}
