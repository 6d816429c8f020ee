// Cancelling while the daemon or the bus does not answer as it should.
#include "client/library.h"
#include "support/desk.h"
#include "support/peer.h"

#include <signal.h>

#define REFUSE_CANCEL "<deny send_interface='org.nfcsec.Manager' send_member='Cancel'/>"

static GCancellable *new_cancellable(void)
{
    return KEEP_OBJECT(g_cancellable_new());
}

static struct pending *start_accepting(NfcsecClient *client, GCancellable *cancellable)
{
    struct pending *accept = pending_new();
    nfcsec_client_accept_peer_async(client, "sch", 2, with_timeout(NFCSEC_TIMEOUT_NEVER),
                                    cancellable, pending_done, accept);
    return accept;
}

static void assert_accept_fails(NfcsecClient *client, struct pending *accept, const char *token)
{
    ASSERT_FAILS(nfcsec_client_accept_peer_finish(client, pending_await(accept), &failure), token);
}

// Operations start in order, so those of `a` have gone out once `b` has had an answer.
static void cancel_once_out(const struct ends *ends, GCancellable *cancellable)
{
    library_settle(ends->b.client);
    g_cancellable_cancel(cancellable);
}

START_TEST(while_the_bus_starts_the_daemon)
{
    struct sim *sim = field_new(2, NULL);
    const char *directory = new_directory();
    const char *mark = text("%s/started", directory);
    // It succeeds without taking the name, so the bus waits on.
    KEEP(start_activating_bus(directory, text("/usr/bin/touch %s", mark)), process_stop);
    struct ends ends = ends_start_in(sim, text("unix:path=%s/socket", directory), NULL);
    NfcsecClient *client = ends.a.client;
    device_stop(ends.pair.a);
    WAIT_UNTIL(!nfcsec_client_get_version(client), "the daemon to go");

    GCancellable *cancellable = new_cancellable();
    struct pending *connect = pending_new(), *add = pending_new(), *kept = pending_new();
    GBytes *key = bytes_of(pattern(32, 1));
    nfcsec_client_connect_peer_async(client, "sch", 2, with_timeout(NFCSEC_TIMEOUT_NEVER),
                                     cancellable, pending_done, connect);
    nfcsec_client_add_key_async(client, "cancelled", key, NULL, cancellable, pending_done, add);
    nfcsec_client_add_key_async(client, "kept", key, NULL, NULL, pending_done, kept);
    WAIT_UNTIL(g_file_test(mark, G_FILE_TEST_EXISTS), "the bus to start the daemon");
    cancel_once_out(&ends, cancellable);
    ASSERT_FAILS(nfcsec_client_connect_peer_finish(client, pending_await(connect), &failure),
                 "cancelled");
    ASSERT_FAILS(nfcsec_client_add_key_finish(client, pending_await(add), &failure), "cancelled");

    device_run(ends.pair.a, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    ASSERT_OK(nfcsec_client_add_key_finish(client, pending_await(kept), &failure));
    ASSERT_FAILS(nfcsec_client_remove_key(client, "cancelled", NULL, &failure), "no-such-key");
    // A Connect that lingered would take this Accept.
    ends_establish(&ends, "sch", 2, NULL);
}
END_TEST

static const unsigned crowds[] = {128, 300};

START_TEST(with_more_calls_than_the_bus_allows)
{
    struct ends ends = ends_start(NULL);
    NfcsecClient *client = ends.b.client;
    GCancellable *first = new_cancellable(), *others = new_cancellable();
    struct pending **accepts = KEEP(g_new0(struct pending *, crowds[_i]), g_free);
    for (unsigned i = 0; i < crowds[_i]; i++)
        accepts[i] = start_accepting(client, i == 0 ? first : others);
    library_settle(ends.a.client); // operations start in order
    g_cancellable_cancel(first);
    assert_accept_fails(client, accepts[0], "cancelled");
    g_cancellable_cancel(others);
    for (unsigned i = 1; i < crowds[_i]; i++)
        assert_accept_fails(client, accepts[i], "cancelled");
    ends_establish(&ends, "sch", 2, NULL);
}
END_TEST

START_TEST(while_the_daemon_is_stopped)
{
    struct ends ends = ends_start(NULL);
    NfcsecClient *client = ends.a.client;
    GCancellable *cancellable = new_cancellable();
    struct pending *add = pending_new(), *removal = pending_new();
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGSTOP), 0);
    struct pending *accept = start_accepting(client, cancellable);
    nfcsec_client_add_key_async(client, "door", bytes_of(pattern(32, 1)), NULL, cancellable,
                                pending_done, add);
    nfcsec_client_remove_key_async(client, "door", cancellable, pending_done, removal);
    cancel_once_out(&ends, cancellable);
    assert_accept_fails(client, accept, "cancelled");
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGCONT), 0);
    // These cannot be undone, so they tell what has happened.
    ASSERT_OK(nfcsec_client_add_key_finish(client, pending_await(add), &failure));
    ASSERT_OK(nfcsec_client_remove_key_finish(client, pending_await(removal), &failure));
}
END_TEST

START_TEST(session_that_comes_too_late_is_ended)
{
    struct ends ends = ends_start(NULL);
    pid_t bus = bus_process(ends.pair.a->client);
    GCancellable *cancellable = new_cancellable();
    struct pending *accept = start_accepting(ends.a.client, cancellable);
    library_settle(ends.a.client);
    ck_assert_int_eq(kill(bus, SIGSTOP), 0);
    g_autoptr(NfcsecSession) session =
        nfcsec_client_connect_peer(ends.b.client, "sch", 2, NULL, NULL, &failure);
    ASSERT_OK(session);
    g_cancellable_cancel(cancellable);
    assert_accept_fails(ends.a.client, accept, "cancelled");
    ck_assert_int_eq(kill(bus, SIGCONT), 0);
    await_close(session, "terminated");
}
END_TEST

static bool second_document_is_closed(NfcsecClient *client)
{
    g_autoptr(GPtrArray) documents = nfcsec_client_list_documents(client);
    return documents->len == 2 &&
           g_str_equal(nfcsec_document_get_state(documents->pdata[1]), "closed");
}

START_TEST(document_that_comes_too_late_is_closed)
{
    struct desk desk = desk_start_without_daemon(1, "");
    NfcsecClient *client =
        library_client(device_start_on(stock_bus_start(REFUSE_CANCEL), desk.sim, 1));
    NfcsecAccessKey *key = KEEP_OBJECT(nfcsec_access_key_new_mrz(desk_mrz(desk)));
    g_autoptr(NfcsecDocument) first =
        nfcsec_client_open_document(client, key, NULL, NULL, &failure);
    ASSERT_OK(first);
    GCancellable *cancellable = new_cancellable();
    struct pending *second = pending_new();
    nfcsec_client_open_document_async(client, key, with_timeout(NFCSEC_TIMEOUT_NEVER), cancellable,
                                      pending_done, second);
    library_settle(client);
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(nfcsec_client_open_document_finish(client, pending_await(second), &failure),
                 "cancelled");
    ASSERT_OK(nfcsec_document_close(first, NULL, &failure));
    WAIT_UNTIL(second_document_is_closed(client), "the late document to be closed");
}
END_TEST

static void assert_reads(NfcsecStream *stream, struct span octets)
{
    ASSERT_OK(stream);
    g_autofree void *buffer = g_malloc0(octets.size);
    ASSERT_OK(g_input_stream_read_all(g_io_stream_get_input_stream(G_IO_STREAM(stream)), buffer,
                                      octets.size, NULL, NULL, &failure));
    ck_assert(same_octets(SPAN(buffer, octets.size), octets));
}

enum heir {
    LATER_RECEIVE,
    WAITING_RECEIVE,
    STREAM,
    HEIR_COUNT
};

START_TEST(message_that_comes_too_late_is_kept)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    pid_t bus = bus_process(ends.pair.a->client);
    GCancellable *cancellable = new_cancellable();
    struct pending *cancelled = start_receive(a, NFCSEC_TIMEOUT_NEVER, cancellable);
    struct pending *waiting =
        _i == WAITING_RECEIVE ? start_receive(a, NFCSEC_TIMEOUT_NEVER, NULL) : NULL;
    library_settle(ends.a.client);
    ck_assert_int_eq(kill(bus, SIGSTOP), 0);
    send_now(ends.b.session, pattern(10, 1));
    send_now(ends.b.session, pattern(10, 2));
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(await_receive(a, cancelled), "cancelled");
    ck_assert_int_eq(kill(bus, SIGCONT), 0);
    library_settle(ends.a.client);

    g_autoptr(NfcsecStream) stream =
        _i == STREAM ? nfcsec_session_open_stream(a, NULL, &failure) : NULL;
    for (unsigned seed = 1; seed <= 2; seed++) {
        if (_i == STREAM)
            assert_reads(stream, pattern(10, seed));
        else if (waiting && seed == 1)
            ck_assert(same_octets(span_of(await_receive(a, waiting)), pattern(10, seed)));
        else
            assert_receives(a, pattern(10, seed));
    }
}
END_TEST

START_TEST(stream_that_was_asked_for_is_returned)
{
    struct ends ends = ends_start("sch");
    NfcsecSession *a = ends.a.session;
    GCancellable *cancellable = new_cancellable();
    struct pending *opening = pending_new();
    send_now(ends.b.session, pattern(10, 1));
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGSTOP), 0);
    nfcsec_session_open_stream_async(a, cancellable, pending_done, opening);
    cancel_once_out(&ends, cancellable);
    library_settle(ends.b.client);
    ck_assert_int_eq(kill(ends.pair.a->process->pid, SIGCONT), 0);
    g_autoptr(NfcsecStream) stream =
        nfcsec_session_open_stream_finish(a, pending_await(opening), &failure);
    assert_reads(stream, pattern(10, 1));
}
END_TEST

// The daemon refuses this while a RetrieveData waits.
static bool opens_channel(const struct device *device, NfcsecSession *session)
{
    return !*outcome(call(device->client, nfcsec_object_get_path(NFCSEC_OBJECT(session)),
                          "Session.OpenChannel", "()"));
}

START_TEST(refused_cancel_is_repeated)
{
    struct sim *sim = field_new(2, NULL);
    const char *rules = text("%s/rules.conf", new_directory());
    write_file(rules, SPAN_TEXT("<busconfig><policy context='mandatory'>" REFUSE_CANCEL
                                "</policy></busconfig>"));
    const char *address = stock_bus_start(text("</policy><include>%s</include>"
                                               "<policy context='default'>",
                                               rules));
    struct ends ends = ends_start_in(sim, address, "sch");
    GCancellable *cancellable = new_cancellable();
    struct pending *receive = start_receive(ends.a.session, NFCSEC_TIMEOUT_NEVER, cancellable);
    cancel_once_out(&ends, cancellable);
    ASSERT_FAILS(await_receive(ends.a.session, receive), "cancelled");
    ck_assert(!opens_channel(ends.pair.a, ends.a.session));

    write_file(rules, SPAN_TEXT("<busconfig/>"));
    ck_assert_int_eq(kill(bus_process(ends.pair.a->client), SIGHUP), 0);
    WAIT_UNTIL(opens_channel(ends.pair.a, ends.a.session), "the call to leave the daemon");
}
END_TEST

START_TEST(cancelled_sends_do_not_keep_a_freed_client)
{
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start_on(stock_bus_start(""), sim, 2);
    NfcsecClient *client = nfcsec_client_new(device->address, NULL, &failure);
    struct pending *accept = start_accepting(client, NULL);
    library_settle(client);
    struct peer *peer = peer_start(sim_device(sim, 1), (struct peer_options){.initiator = true});
    peer_invoke(peer, SERVICE_SCH, 2, SPAN_EMPTY);
    peer_finish_handshake(peer);
    peer_set_busy(peer, true);
    NfcsecSession *session =
        nfcsec_client_accept_peer_finish(client, pending_await(accept), &failure);
    g_clear_object(&accept->result);

    GCancellable *cancellable = new_cancellable();
    struct pending *sends[3];
    for (unsigned i = 0; i < G_N_ELEMENTS(sends); i++)
        sends[i] = start_send(session, pattern(10, i), cancellable);
    library_settle(client);
    g_cancellable_cancel(cancellable);
    for (unsigned i = 0; i < G_N_ELEMENTS(sends); i++) {
        ASSERT_FAILS(nfcsec_session_send_finish(session, pending_await(sends[i]), &failure),
                     "cancelled");
        g_clear_object(&sends[i]->result);
    }
    g_object_unref(session);
    g_object_unref(client);
    await_object(device->client, "Session.State", "closed");
    peer_expect(peer, PDU_TMN);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cancelling");
    ADD_TEST(suite, while_the_bus_starts_the_daemon);
    ADD_TABLE_TEST(suite, with_more_calls_than_the_bus_allows, crowds);
    ADD_TEST(suite, while_the_daemon_is_stopped);
    ADD_TEST(suite, session_that_comes_too_late_is_ended);
    ADD_TEST(suite, document_that_comes_too_late_is_closed);
    add_tests(suite, message_that_comes_too_late_is_kept, HEIR_COUNT);
    ADD_TEST(suite, stream_that_was_asked_for_is_returned);
    ADD_TEST(suite, refused_cancel_is_repeated);
    ADD_TEST(suite, cancelled_sends_do_not_keep_a_freed_client);
    return suite;
}
