#include "cli/ctl.h"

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
    struct run *b = start_pipe(pair.b, SPAN_EMPTY, "");
    CTL_FAILS(pair.a, "pipe </", 12, "io-error");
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
    return suite;
}
