// The socket from OpenChannel.
#include "support/channel.h"

#include <errno.h>
#include <sys/resource.h>
#include <sys/socket.h>

enum {
    MESSAGE_LARGEST = 65536,
    QUEUE_MESSAGES = 256,
    MORE_THAN_BOTH_QUEUES = 600,
};

START_TEST(packets_carry_messages_both_ways)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.sender);
    int type;
    ck_assert_int_eq(getsockopt(channel, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}), 0);
    ck_assert_int_eq(type, SOCK_SEQPACKET);

    static const size_t sizes[] = {0, 1, MESSAGE_LARGEST};
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        write_packet(channel, packet_of(pattern(sizes[i], 1)));
        assert_retrieves(ends.recipient, pattern(sizes[i], 1));
        succeeds(send_data(ends.recipient, pattern(sizes[i], 2)));
        assert_reads(channel, packet_of(pattern(sizes[i], 2)));
    }
}
END_TEST

START_TEST(channel_takes_the_place_of_the_methods)
{
    struct sessions ends = establish_channel(pair_start());
    succeeds(send_data(ends.recipient, pattern(5, 1)));
    int channel = open_channel(ends.sender);
    fails(send_data(ends.sender, pattern(5, 2)), "invalid-state");
    fails(retrieve_data(ends.sender, ""), "invalid-state");
    fails(session_call(ends.sender, "OpenChannel"), "invalid-state");
    assert_reads(channel, packet_of(pattern(5, 1)));
}
END_TEST

static void assert_gets_all_then_the_end(struct session session, unsigned count, size_t size)
{
    for (unsigned i = 0; i < count; i++)
        assert_retrieves(session, pattern(size, i));
    fails(retrieve_data(session, ""), "terminated");
}

static void write_messages(int channel, unsigned count, size_t size)
{
    for (unsigned i = 0; i < count; i++)
        write_packet(channel, packet_of(pattern(size, i)));
}

START_TEST(shutdown_terminates_after_what_was_written)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.sender);
    write_messages(channel, 5, 3000);
    ck_assert_int_eq(shutdown(channel, SHUT_WR), 0);
    assert_gets_all_then_the_end(ends.recipient, 5, 3000);
    assert_reads(channel, SPAN_EMPTY);
    assert_closes(ends.sender, "terminated");
}
END_TEST

START_TEST(terminate_follows_what_was_written)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.sender);
    write_messages(channel, 100, 10);
    succeeds(session_call(ends.sender, "Terminate"));
    assert_gets_all_then_the_end(ends.recipient, 100, 10);
    assert_reads(channel, SPAN_EMPTY);
}
END_TEST

// Closing with a packet unread makes the daemon's next read fail with ECONNRESET.
START_TEST(client_closes_with_a_packet_unread)
{
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    int channel = open_channel(ends.sender);
    succeeds(send_data(ends.recipient, pattern(5, 1)));
    WAIT_UNTIL(recv(channel, &(char){0}, 1, MSG_PEEK | MSG_DONTWAIT) > 0, "a packet");
    // So that the close surely comes before the daemon has read anything.
    ck_assert_int_eq(kill(pair.a->process->pid, SIGSTOP), 0);
    write_messages(channel, 5, 100);
    close(channel);
    ck_assert_int_eq(kill(pair.a->process->pid, SIGCONT), 0);
    assert_gets_all_then_the_end(ends.recipient, 5, 100);
}
END_TEST

// More than the socket holds, so some of it is still the daemon's when the service ends.
START_TEST(all_that_arrived_is_written_out_at_the_end)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.recipient);
    for (unsigned i = 0; i < 8; i++)
        succeeds(send_data(ends.sender, pattern(MESSAGE_LARGEST, i)));
    succeeds(session_call(ends.sender, "Terminate"));
    assert_closes(ends.recipient, "terminated");
    // Input left unread at the daemon's close would cost us the packets. It may be refused.
    (void)send(channel, "\0late", 5, MSG_DONTWAIT | MSG_NOSIGNAL);
    for (unsigned i = 0; i < 8; i++)
        assert_reads(channel, packet_of(pattern(MESSAGE_LARGEST, i)));
    assert_reads(channel, SPAN_EMPTY);
}
END_TEST

START_TEST(channel_opens_on_a_closed_session)
{
    struct sessions ends = establish_channel(pair_start());
    succeeds(send_data(ends.sender, pattern(5, 1)));
    succeeds(session_call(ends.sender, "Terminate"));
    assert_closes(ends.recipient, "terminated");
    int channel = open_channel(ends.recipient);
    assert_reads(channel, packet_of(pattern(5, 1)));
    assert_reads(channel, SPAN_EMPTY);
}
END_TEST

START_TEST(fast_writer_and_slow_reader_lose_nothing)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.sender);
    write_messages(channel, MORE_THAN_BOTH_QUEUES, 4);
    close(channel);
    assert_gets_all_then_the_end(ends.recipient, MORE_THAN_BOTH_QUEUES, 4);
}
END_TEST

START_TEST(link_loss_ends_the_channel)
{
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    int channel = open_channel(ends.sender);
    succeeds(send_data(ends.recipient, pattern(5, 1)));
    sim_do(pair.sim, "part");
    assert_closes(ends.sender, "link-lost");
    assert_reads(channel, packet_of(pattern(5, 1)));
    assert_reads(channel, SPAN_EMPTY);
}
END_TEST

static void assert_packet_ends_the_session(struct span packet)
{
    struct sessions ends = establish_channel(pair_start());
    int channel = open_channel(ends.sender);
    write_messages(channel, 1, 5);
    write_packet(channel, packet);
    assert_gets_all_then_the_end(ends.recipient, 1, 5);
    assert_reads(channel, SPAN_EMPTY);
    ck_assert_str_eq(session_state(ends.sender), "closed");
}

START_TEST(oversize_packet)
{
    assert_packet_ends_the_session(packet_of(pattern(MESSAGE_LARGEST + 1, 1)));
}
END_TEST

START_TEST(packet_without_the_leading_zero)
{
    assert_packet_ends_the_session(SPAN_TEXT("hello"));
}
END_TEST

START_TEST(channel_goes_on_once_a_full_queue_is_withdrawn)
{
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    for (unsigned i = 0; i < QUEUE_MESSAGES; i++)
        succeeds(send_data(ends.sender, pattern(4, i)));
    // The peer is now busy, so these stay in the send queue.
    struct session leaver = {client_new(pair.a->address), ends.sender.path, NULL};
    for (unsigned i = 0; i < QUEUE_MESSAGES; i++)
        send_data(leaver, pattern(5, i));
    client_settle(leaver.client);
    write_packet(open_channel(ends.sender), packet_of(pattern(4, QUEUE_MESSAGES)));
    client_leave(leaver.client);
    for (unsigned i = 0; i <= QUEUE_MESSAGES; i++)
        assert_retrieves(ends.recipient, pattern(4, i));
}
END_TEST

// One descriptor is too few for the socket, and two are too few to put it into the reply.
START_TEST(channel_that_cannot_be_made_loses_nothing)
{
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    succeeds(send_data(ends.recipient, pattern(5, 1)));
    pid_t daemon = pair.a->process->pid;
    struct rlimit usual;
    ck_assert_int_eq(prlimit(daemon, RLIMIT_NOFILE, NULL, &usual), 0);
    for (rlim_t limit = 3;; limit++) {
        ck_assert_int_eq(
            prlimit(daemon, RLIMIT_NOFILE, &(struct rlimit){limit, usual.rlim_max}, NULL), 0);
        struct call *open = session_call(ends.sender, "OpenChannel");
        if (*outcome(open) == '\0') {
            assert_reads(channel_of(open), packet_of(pattern(5, 1)));
            break;
        }
        fails(open, "busy");
    }
    ck_assert_int_eq(prlimit(daemon, RLIMIT_NOFILE, &usual, NULL), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("channel");
    ADD_TEST(suite, packets_carry_messages_both_ways);
    ADD_TEST(suite, channel_takes_the_place_of_the_methods);
    ADD_TEST(suite, shutdown_terminates_after_what_was_written);
    ADD_TEST(suite, terminate_follows_what_was_written);
    ADD_TEST(suite, client_closes_with_a_packet_unread);
    ADD_TEST(suite, all_that_arrived_is_written_out_at_the_end);
    ADD_TEST(suite, channel_opens_on_a_closed_session);
    ADD_TEST(suite, fast_writer_and_slow_reader_lose_nothing);
    ADD_TEST(suite, link_loss_ends_the_channel);
    ADD_TEST(suite, oversize_packet);
    ADD_TEST(suite, packet_without_the_leading_zero);
    ADD_TEST(suite, channel_goes_on_once_a_full_queue_is_withdrawn);
    ADD_TEST(suite, channel_that_cannot_be_made_loses_nothing);
    return suite;
}
