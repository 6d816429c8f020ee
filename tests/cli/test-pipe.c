#include "cli/ctl.h"
#include "support/peer.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static struct run *start_pipe(const struct device *device, struct span input, const char *more)
{
    return ctl_start(device, text("pipe %s %s", input_of(input), more));
}

static const size_t sizes[][2] = {{150000, 1000}, {1000, 150000}, {0, 0}, {400000, 400000}};

START_TEST(data_goes_both_ways_intact)
{
    struct pair pair = pair_start();
    struct span there = pattern(sizes[_i][0], 1), back = pattern(sizes[_i][1], 2);
    struct run *a = start_pipe(pair.a, there, "--json"), *b = start_pipe(pair.b, back, "");
    ck_assert(same_octets(ctl_succeeds(a)->out, back));
    ck_assert(same_octets(ctl_succeeds(b)->out, there));
    ck_assert_str_eq(json_at(strchr(a->err, '{'), "$.sent"), text("%zu", there.size));
    ck_assert_str_eq(json_at(strchr(a->err, '{'), "$.received"), text("%zu", back.size));
}
END_TEST

START_TEST(stalled_reader_holds_up_nothing_and_loses_nothing)
{
    struct pair pair = pair_start();
    const char *fifo = text("%s/fifo", new_directory());
    ck_assert_int_eq(mkfifo(fifo, 0600), 0);
    struct span there = pattern(400000, 1), back = pattern(100000, 2);
    struct run *b = start_pipe(pair.b, back, text(">%s", fifo));
    int reader = open(fifo, O_RDONLY | O_CLOEXEC);
    ck_assert_int_ge(reader, 0);
    ck_assert(same_octets(ctl_succeeds(start_pipe(pair.a, there, ""))->out, back));
    ck_assert(same_octets(read_file(text("/proc/self/fd/%d", reader)), there));
    close(reader);
    ctl_succeeds(b);
}
END_TEST

// `a` has sent a little and waits for more input. `b` has ended its input, or is still open too.
struct midway {
    struct pair pair;
    struct run *a, *b;
};

static struct midway get_midway(const char *input_of_b)
{
    struct pair pair = pair_start();
    struct midway midway = {pair, ctl_start(pair.a, "pipe"),
                            ctl_start(pair.b, text("pipe %s", input_of_b))};
    process_write(midway.a->process, "the first half");
    ctl_await_out(midway.b, "the first half");
    return midway;
}

static const char *const inputs[] = {"</dev/null", "", "</dev/zero"};

START_TEST(parting_midway_fails_both_ends)
{
    struct midway midway = get_midway(inputs[_i]);
    sim_do(midway.pair.sim, "part");
    ASSERT_CONTAINS(ctl_fails(midway.a, 8, "link-lost")->err, "incomplete");
    ck_assert_str_eq(ctl_fails(midway.b, 8, "link-lost")->text, "the first half");
}
END_TEST

START_TEST(queued_data_is_no_success)
{
    struct sim *sim = field_new(2, ARGV("--realtime"));
    struct run *a = start_pipe(device_start(sim, 1, "initiator", NULL), pattern(150000, 1), "");
    struct run *b = start_pipe(device_start(sim, 2, "target", NULL), SPAN_TEXT("all of it"), "");
    ctl_await_out(a, "all of it");
    sim_do(sim, "part");
    ctl_fails(a, 8, "link-lost");
    ctl_fails(b, 8, "link-lost");
}
END_TEST

static const int signals[] = {SIGINT, SIGTERM, SIGKILL};

START_TEST(stopped_sender_sends_no_end_mark)
{
    struct midway midway = get_midway("</dev/null");
    ck_assert_int_eq(kill(midway.a->process->pid, signals[_i]), 0);
    ck_assert_int_eq(ctl_end(midway.a)->status, 128 + signals[_i]);
    ctl_fails(midway.b, 8, "terminated");
}
END_TEST

START_TEST(stopped_daemon_fails_both_ends)
{
    struct midway midway = get_midway("</dev/null");
    process_kill(g_steal_pointer(&midway.pair.a->process));
    ctl_fails(midway.a, 3, "no-daemon");
    ctl_fails(midway.b, 8, "link-lost");
}
END_TEST

START_TEST(unreadable_input_sends_no_end_mark)
{
    struct pair pair = pair_start();
    ck_assert_ptr_null(strstr(CTL_FAILS(pair.a, "pipe </", 12, "io-error")->err, "a tap"));
    // This opens, and fails only when it is read.
    struct run *b = start_pipe(pair.b, SPAN_EMPTY, "");
    CTL_FAILS(pair.a, "pipe </proc/self/ns/mnt", 12, "io-error");
    ctl_fails(b, 8, "terminated");
}
END_TEST

START_TEST(full_disk_is_an_error)
{
    struct pair pair = pair_start();
    struct run *b = start_pipe(pair.b, pattern(10, 1), "");
    CTL_FAILS(pair.a, "pipe >/dev/full", 12, "io-error");
    ctl_fails(b, 8, "terminated");
}
END_TEST

START_TEST(wire_format_is_data_then_an_empty_message)
{
    struct pair pair = pair_start();
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    struct run *run = start_pipe(pair.a, SPAN_TEXT("ping"), "");
    struct session peer = session_of(pair.b->client, accept);
    assert_retrieves(peer, SPAN_TEXT("ping"));
    assert_retrieves(peer, SPAN_EMPTY);
    succeeds(send_data(peer, pattern(65536, 1)));
    succeeds(send_data(peer, SPAN_EMPTY));
    ck_assert(same_octets(ctl_succeeds(run)->out, pattern(65536, 1)));
}
END_TEST

START_TEST(progress_shows_on_a_terminal_only)
{
    struct pair pair = pair_start();
    int master;
    struct run *a = ctl_start_on_terminal(pair.a, "pipe </dev/null >/dev/null", &master);
    struct run *b = ctl_start(pair.b, "pipe");
    process_write(b->process, "hello");
    terminal_await(master, "received 5");
    process_close_input(b->process);
    ctl_succeeds(a);
    ck_assert_ptr_null(strstr(ctl_succeeds(b)->err, "received"));
}
END_TEST

// The first is what nohup makes of a terminal.
static const char *const absent_inputs[] = {"0>/dev/null", "<&-"};

START_TEST(pipe_without_input_receives)
{
    struct pair pair = pair_start();
    struct run *a = start_pipe(pair.a, pattern(20000, 1), "");
    struct run *b = CTL_OK(pair.b, text("pipe %s", absent_inputs[_i]));
    ck_assert(same_octets(b->out, pattern(20000, 1)));
    ctl_succeeds(a);
}
END_TEST

START_TEST(both_ends_say_that_ctrl_d_is_missing)
{
    struct pair pair = pair_start();
    const char *path = text("%s/file", new_directory());
    int master;
    struct run *b = ctl_start_on_terminal(pair.b, text("pipe >%s", path), &master);
    struct run *a = start_pipe(pair.a, pattern(9000, 1), "");
    ASSERT_CONTAINS(strstr(terminal_await(master, "input too."), "The peer has finished"),
                    "Ctrl-D");
    ctl_await_err(a, "All is sent");
    ck_assert(same_octets(read_file(path), pattern(9000, 1)));
    terminal_type(master, "\004");
    ctl_succeeds(a);
    ctl_succeeds(b);
}
END_TEST

// The receiver's queue is full, so all that the sender's daemon holds then is still unsent.
START_TEST(ctrl_c_drops_what_is_queued)
{
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start(sim, 1, "target", NULL);
    struct peer *peer = peer_start(sim_device(sim, 2), (struct peer_options){.initiator = true});
    struct run *run = ctl_start(device, "pipe");
    peer_accept(peer, SPAN_EMPTY);
    peer_finish_handshake(peer);
    peer_set_busy(peer, true);
    // More than the pipe holds, so the write returns only once three messages' worth is read.
    int room = fcntl(run->process->input, F_SETPIPE_SZ, 4096);
    ck_assert_int_gt(room, 0);
    process_write(run->process, KEEP(g_strnfill((size_t)room + 16384, 'x'), g_free));
    ck_assert_int_eq(kill(run->process->pid, SIGINT), 0);
    ctl_fails(run, 128 + SIGINT, "cancelled");
    peer_set_busy(peer, false);
    peer_expect(peer, PDU_TMN);
}
END_TEST

START_TEST(ctrl_c_in_a_pipeline_sends_no_end_mark)
{
    for (int round = 0; round < 5; round++) {
        struct midway midway = get_midway("</dev/null");
        ck_assert_int_eq(kill(midway.a->process->pid, SIGINT), 0);
        process_close_input(midway.a->process);
        ctl_fails(midway.b, 8, "terminated");
    }
}
END_TEST

START_TEST(peer_cannot_steer_the_terminal)
{
    struct pair pair = pair_start();
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    int master;
    struct run *run = ctl_start_on_terminal(pair.a, "pipe </dev/null 2>/dev/null", &master);
    struct session peer = session_of(pair.b->client, accept);
    const char *const *pieces =
        ARGV("a\033[2J\tb\xc2\x9b\xff T\xc3", "\xbcr \xe2", "\x82", "\xac\xc3", "");
    for (; *pieces; pieces++)
        succeeds(send_data(peer, SPAN_TEXT(*pieces)));
    ctl_succeeds(run);
    ck_assert_str_eq(terminal_await(master, "€?"), "a?[2J\tb??? Tür €?");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pipe");
    ADD_TABLE_TEST(suite, data_goes_both_ways_intact, sizes);
    ADD_TEST(suite, stalled_reader_holds_up_nothing_and_loses_nothing);
    ADD_TABLE_TEST(suite, parting_midway_fails_both_ends, inputs);
    ADD_TEST(suite, queued_data_is_no_success);
    ADD_TABLE_TEST(suite, stopped_sender_sends_no_end_mark, signals);
    ADD_TEST(suite, stopped_daemon_fails_both_ends);
    ADD_TEST(suite, unreadable_input_sends_no_end_mark);
    ADD_TEST(suite, full_disk_is_an_error);
    ADD_TEST(suite, wire_format_is_data_then_an_empty_message);
    ADD_TEST(suite, progress_shows_on_a_terminal_only);
    ADD_TABLE_TEST(suite, pipe_without_input_receives, absent_inputs);
    ADD_TEST(suite, both_ends_say_that_ctrl_d_is_missing);
    ADD_TEST(suite, ctrl_c_drops_what_is_queued);
    ADD_TEST(suite, ctrl_c_in_a_pipeline_sends_no_end_mark);
    ADD_TEST(suite, peer_cannot_steer_the_terminal);
    return suite;
}
