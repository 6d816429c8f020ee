// A process that the daemon relies on fails: an idle reader's worker, or the bus.
#include "faults/tap.h"

#include <signal.h>

static void assert_idle_worker_is_replaced(int role, int signal, const char *logged)
{
    struct tap tap = tap_start(role, NULL);
    pid_t worker = device_worker(tap.own);
    ck_assert_int_eq(kill(worker, signal), 0);
    device_await_log(tap.own, logged);
    assert_next_tap_works(tap);
    ck_assert_msg(kill(worker, 0) != 0, "the old worker is still there");
}

START_TEST(idle_worker_is_killed)
{
    assert_idle_worker_is_replaced(_i, SIGKILL, "worker died");
}
END_TEST

START_TEST(idle_worker_is_stopped)
{
    assert_idle_worker_is_replaced(_i, SIGSTOP, "worker hung");
}
END_TEST

START_TEST(bus_goes_away)
{
    struct tap tap = tap_start(_i, NULL);
    share_key(tap.own->client, tap.other->client);
    struct sessions ends = tap_and_leave_messages(tap);
    retrieve_data(ends.sender, "");
    retrieve_data(ends.sender, "");
    start_accept(tap.own->client, "sse", 2, "");

    ck_assert_int_eq(kill(bus_process(tap.own->client), SIGTERM), 0);
    // The unit restarts it on this status.
    ck_assert_int_eq(process_wait(g_steal_pointer(&tap.own->process)), 1);
    const char *log = device_log(tap.own);
    ASSERT_CONTAINS(log, "the bus has gone away");
    ck_assert_msg(!strstr(log, "Sanitizer") && !strstr(log, "runtime error:"), "%.900s", log);
    ASSERT_CONTAINS(sim_command(tap.sim, "status"), text("%u=idle", tap.reader));
    assert_closes(ends.recipient, "link-lost");
    assert_retrieves(ends.recipient, SPAN_TEXT("kept"));

    struct device *again = device_new();
    again->state_directory = tap.own->state_directory;
    device_run(again, ARGV("--device", sim_device(tap.sim, tap.reader), "--role",
                           _i == AS_INITIATOR ? "initiator" : "target"));
    establish(again->client, tap.other->client, "sse", 4);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("processes");
    add_tests(suite, idle_worker_is_killed, ROLE_COUNT);
    add_tests(suite, idle_worker_is_stopped, ROLE_COUNT);
    add_tests(suite, bus_goes_away, ROLE_COUNT);
    return suite;
}
