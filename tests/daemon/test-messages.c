// SendData and RetrieveData, and the queues behind them.
#include "support/peer.h"
#include "support/session.h"

#include <sys/stat.h>

enum {
    QUEUE_MESSAGES = 256,
    QUEUE_LARGEST_MESSAGES = 16, // 1 MiB
};

static const int suite_ids[] = {1, 2, 4};
static const size_t sizes[] = {0, 1, MESSAGE_MAX};

START_TEST(messages_arrive_whole_when_both_send_at_once)
{
    struct pair pair = pair_start();
    if (!has_suite(pair.a->client, suite_ids[_i]))
        return;
    share_key(pair.a->client, pair.b->client);
    struct sessions ends = establish(pair.a->client, pair.b->client, "sch", suite_ids[_i]);
    struct call *sends[G_N_ELEMENTS(sizes)][2];
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        sends[i][0] = send_data(ends.sender, pattern(sizes[i], 1));
        sends[i][1] = send_data(ends.recipient, pattern(sizes[i], 2));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        assert_retrieves(ends.recipient, pattern(sizes[i], 1));
        assert_retrieves(ends.sender, pattern(sizes[i], 2));
        succeeds(sends[i][0]);
        succeeds(sends[i][1]);
    }
    fails(retrieve_data(ends.sender, NO_WAIT), "timeout");
}
END_TEST

START_TEST(signals_tell_of_each_message)
{
    struct sessions ends = establish_channel(pair_start());
    struct session from = ends.sender;
    struct session to = ends.recipient;
    for (unsigned i = 0; i < 2; i++) {
        succeeds(send_data(from, pattern(5 + i, i)));
        ck_assert(g_variant_get_boolean(
            child(await_signal(from.client, from.path, "Session.DataSent", i), 0)));
        GVariant *length = child(await_signal(to.client, to.path, "Session.DataAvailable", i), 0);
        ck_assert_uint_eq(g_variant_get_uint32(length), 5 + i);
    }
}
END_TEST

START_TEST(oversize_message)
{
    struct sessions ends = establish_channel(pair_start());
    GVariant *limit = property(ends.sender.client, ends.sender.path, "Session.MaxMessageSize");
    ck_assert_uint_eq(g_variant_get_uint32(limit), MESSAGE_MAX);
    fails(send_data(ends.sender, pattern(MESSAGE_MAX + 1, 1)), "too-large");
    assert_carries(ends.sender, ends.recipient, pattern(10, 1));
}
END_TEST

START_TEST(waiting_retrievals_are_served_in_order)
{
    struct sessions ends = establish_channel(pair_start());
    fails(retrieve_data(ends.recipient, "'timeout': <uint32 30>"), "timeout");
    struct call *waiting[3];
    for (unsigned i = 0; i < 3; i++)
        waiting[i] = retrieve_data(ends.recipient, "'timeout': <uint32 4294967295>");
    client_settle(ends.recipient.client);
    for (unsigned i = 0; i < 2; i++) {
        succeeds(send_data(ends.sender, pattern(8, i)));
        ck_assert(same_octets(octets_of(child(succeeds(waiting[i]), 0)), pattern(8, i)));
    }
    succeeds(session_call(ends.sender, "Terminate"));
    fails(waiting[2], "terminated");
}
END_TEST

START_TEST(terminate_sends_what_is_queued)
{
    struct sessions ends = establish_channel(pair_start());
    struct call *large = send_data(ends.sender, pattern(20000, 1));
    struct call *small = send_data(ends.sender, pattern(1, 2));
    succeeds(session_call(ends.sender, "Terminate"));
    succeeds(large);
    succeeds(small);
    fails(send_data(ends.sender, pattern(1, 3)), "terminated");

    assert_closes(ends.recipient, "terminated");
    assert_retrieves(ends.recipient, pattern(20000, 1));
    assert_retrieves(ends.recipient, pattern(1, 2));
    fails(retrieve_data(ends.recipient, ""), "terminated");
}
END_TEST

static const struct {
    unsigned count;
    size_t size;
} full_queues[] = {{QUEUE_MESSAGES, 1}, {QUEUE_LARGEST_MESSAGES, MESSAGE_MAX}};

// Reads only the trace's end: splitting its megabytes into lines takes many seconds under ASan.
static bool target_said_busy(const struct sim *sim)
{
    static const char wanted[] = "response=40\n";
    char tail[sizeof wanted] = "";
    struct stat status;
    ck_assert_int_eq(fstat(sim->trace, &status), 0);
    return pread(sim->trace, tail, strlen(wanted), status.st_size - (off_t)strlen(wanted)) > 0 &&
           g_str_equal(tail, wanted);
}

START_TEST(slow_reader_holds_the_sender_back)
{
    unsigned count = full_queues[_i].count;
    size_t size = full_queues[_i].size;
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    for (unsigned i = 0; i < count; i++)
        succeeds(send_data(ends.sender, pattern(size, i)));
    WAIT_UNTIL(target_said_busy(pair.sim), "BUSY");

    struct call *held = send_data(ends.sender, pattern(size, count));
    client_settle(ends.sender.client);
    assert_carries(ends.recipient, ends.sender, pattern(1000, 1));
    ck_assert_ptr_null(held->reply);
    for (unsigned i = 0; i <= count; i++)
        assert_retrieves(ends.recipient, pattern(size, i));
    succeeds(held);
}
END_TEST

struct blocked {
    struct peer *peer;
    struct session session;
};

static struct blocked channel_to_busy_peer(void)
{
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start(sim, 1, "target", NULL);
    struct call *accept = start_accept(device->client, "sch", 2, "");
    struct peer *peer = peer_start(sim_device(sim, 2), (struct peer_options){.initiator = true});
    peer_invoke(peer, SERVICE_SCH, 2, SPAN_EMPTY);
    peer_finish_handshake(peer);
    peer_set_busy(peer, true);
    return (struct blocked){peer, session_of(device->client, accept)};
}

START_TEST(full_send_queue_refuses)
{
    struct blocked blocked = channel_to_busy_peer();
    struct span message = pattern(full_queues[_i].size, 1);
    struct call *first = send_data(blocked.session, message);
    struct call *last = first;
    for (unsigned i = 1; i < full_queues[_i].count; i++)
        last = send_data(blocked.session, message);
    fails(send_data(blocked.session, pattern(1, 2)), "busy");
    ck_assert(!first->reply && !last->reply);

    peer_set_busy(blocked.peer, false);
    peer_expect_message(blocked.peer, message);
    succeeds(first);
}
END_TEST

START_TEST(terminate_gives_up_on_a_busy_peer)
{
    struct blocked blocked = channel_to_busy_peer();
    struct session session = blocked.session;
    struct call *send = send_data(session, pattern(1, 1));
    succeeds(session_call(session, "Terminate"));
    fails(send, "terminated");
    ck_assert(!g_variant_get_boolean(
        child(await_signal(session.client, session.path, "Session.DataSent", 0), 0)));
    peer_expect(blocked.peer, PDU_TMN);
}
END_TEST

static struct session from_new_connection(struct session session)
{
    session.client = client_new(session.client->address);
    return session;
}

START_TEST(sender_leaves_before_its_message_begins)
{
    struct blocked blocked = channel_to_busy_peer();
    struct session leaver = from_new_connection(blocked.session);
    send_data(leaver, pattern(10, 1));
    client_settle(leaver.client);
    client_leave(leaver.client);
    send_data(blocked.session, pattern(10, 2));
    peer_set_busy(blocked.peer, false);
    peer_expect_message(blocked.peer, pattern(10, 2));
}
END_TEST

START_TEST(sender_leaves_in_the_middle_of_its_message)
{
    struct pair pair = pair_start_with("initiator", "target", ARGV("--max-frame", "32"));
    struct sessions ends = establish_channel(pair);
    struct session leaver = from_new_connection(ends.sender);
    unsigned well_under_way = sim_count(pair.sim, "octets") + 1000;
    send_data(leaver, pattern(MESSAGE_MAX, 1));
    WAIT_UNTIL(sim_count(pair.sim, "octets") > well_under_way, "the message to begin");
    client_leave(leaver.client);
    assert_retrieves(ends.recipient, pattern(MESSAGE_MAX, 1));
}
END_TEST

START_TEST(peer_ignores_busy)
{
    struct blocked blocked = channel_to_busy_peer();
    for (unsigned i = 0; i <= QUEUE_MESSAGES; i++)
        peer_send(blocked.peer, peer_make_enc(blocked.peer, pattern(4, i)));
    peer_expect(blocked.peer, PDU_ERROR);
    assert_closes(blocked.session, "protocol-error");
    for (unsigned i = 0; i < QUEUE_MESSAGES; i++)
        assert_retrieves(blocked.session, pattern(4, i));
    fails(retrieve_data(blocked.session, ""), "protocol-error");
}
END_TEST

START_TEST(abort_drops_the_queue_and_keeps_what_has_arrived)
{
    struct sim *sim = field_new(2, NULL);
    struct client *client = device_start(sim, 1, "target", NULL)->client;
    struct peer *peer = peer_start(sim_device(sim, 2), (struct peer_options){.initiator = true});
    struct session session = {client, await_object(client, "Session.State", "idle"), NULL};
    fails(session_call(session, "Abort"), "invalid-state");
    struct call *connect = start_connect(client, "sch", 2, "");
    peer_accept(peer, SPAN_EMPTY);
    peer_finish_handshake(peer);
    succeeds(connect);
    peer_send(peer, peer_make_enc(peer, pattern(9, 1)));
    await_signal(client, session.path, "Session.DataAvailable", 0);

    peer_set_busy(peer, true);
    struct call *queued = send_data(session, pattern(10, 2));
    struct call *terminate = session_call(session, "Terminate");
    succeeds(session_call(session, "Abort"));
    peer_expect(peer, PDU_TMN);
    ASSERT_CONTAINS(fails(queued, "terminated"), "aborted");
    succeeds(terminate);
    assert_closes(session, "terminated");
    assert_retrieves(session, pattern(9, 1));
    succeeds(session_call(session, "Abort"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("messages");
    ADD_TABLE_TEST(suite, messages_arrive_whole_when_both_send_at_once, suite_ids);
    ADD_TEST(suite, signals_tell_of_each_message);
    ADD_TEST(suite, oversize_message);
    ADD_TEST(suite, waiting_retrievals_are_served_in_order);
    ADD_TEST(suite, terminate_sends_what_is_queued);
    ADD_TABLE_TEST(suite, slow_reader_holds_the_sender_back, full_queues);
    ADD_TABLE_TEST(suite, full_send_queue_refuses, full_queues);
    ADD_TEST(suite, terminate_gives_up_on_a_busy_peer);
    ADD_TEST(suite, sender_leaves_before_its_message_begins);
    ADD_TEST(suite, sender_leaves_in_the_middle_of_its_message);
    ADD_TEST(suite, peer_ignores_busy);
    ADD_TEST(suite, abort_drops_the_queue_and_keeps_what_has_arrived);
    return suite;
}
