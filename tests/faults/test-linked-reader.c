// A reader fails while a channel is open, in either NFC role.
#include "faults/tap.h"

#include <signal.h>

static void assert_fault_ends_the_link(int role, const char *fault, const char *logged)
{
    struct tap tap = tap_start(role, NULL);
    struct sessions ends = tap_and_leave_messages(tap);
    fault_on(tap, fault);
    struct span message = pattern(2000, 1);
    struct call *send = send_data(ends.sender, message);
    fails(send, "link-lost");
    assert_lost_but_for_messages(ends);
    ck_assert(!assert_whole_or_absent(send, ends.recipient, message));
    device_await_log(tap.own, logged);
    sim_do(tap.sim, "part");
    fault_off(tap);
    assert_next_tap_works(tap);
}

START_TEST(reader_sends_bad_checksums)
{
    assert_fault_ends_the_link(_i, "bad-checksum", "sent garbage");
}
END_TEST

START_TEST(reader_goes_mute)
{
    assert_fault_ends_the_link(_i, "mute", "stopped answering");
}
END_TEST

START_TEST(status_has_the_nad_bit)
{
    assert_fault_ends_the_link(_i, "nad", text("worker died (signal %d)", SIGABRT));
}
END_TEST

START_TEST(reader_answers_late)
{
    struct tap tap = tap_start(_i, NULL);
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    fault_on(tap, "late");
    assert_carries(ends.sender, ends.recipient, pattern(300, 1));
    assert_carries(ends.recipient, ends.sender, pattern(300, 2));
    await_fault(tap, "late", 4);
}
END_TEST

// The peer's daemon stands still, so that the wait for its frame is aborted.
START_TEST(reader_loses_the_ack_after_a_silent_peer)
{
    struct tap tap = tap_start(_i, NULL);
    struct sessions ends = tap_and_leave_messages(tap);
    pid_t worker = device_worker(tap.own);
    fault_on(tap, "lost-ack");
    ck_assert_int_eq(kill(tap.other->process->pid, SIGSTOP), 0);
    await_fault(tap, "lost-ack", 1);
    ck_assert_int_eq(kill(tap.other->process->pid, SIGCONT), 0);
    assert_lost_but_for_messages(ends);
    assert_next_tap_works(tap);
    ck_assert_int_eq(device_worker(tap.own), worker);
}
END_TEST

// Only an initiator deselects: first a peer that it refuses, then a linked one as it stops.
START_TEST(deselect_times_out)
{
    struct tap tap = tap_start(AS_INITIATOR, NULL);
    pid_t worker = device_worker(tap.own);
    fault_on(tap, "deselect-timeout");
    fault_on(tap, "long-general-bytes");
    sim_do(tap.sim, "touch");
    await_fault(tap, "deselect-timeout", 1);
    sim_do(tap.sim, "mend 1 long-general-bytes");
    tap_part(tap);
    struct sessions ends = tap_and_leave_messages(tap);
    ck_assert_int_eq(device_worker(tap.own), worker);

    device_stop(tap.own);
    assert_closes(ends.recipient, "link-lost");
    sim_await_status(tap.sim, "1=idle");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("linked-reader");
    add_tests(suite, reader_sends_bad_checksums, ROLE_COUNT);
    add_tests(suite, reader_goes_mute, ROLE_COUNT);
    add_tests(suite, status_has_the_nad_bit, ROLE_COUNT);
    add_tests(suite, reader_answers_late, ROLE_COUNT);
    add_tests(suite, reader_loses_the_ack_after_a_silent_peer, ROLE_COUNT);
    ADD_TEST(suite, deselect_times_out);
    return suite;
}
