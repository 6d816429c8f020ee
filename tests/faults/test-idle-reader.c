// A reader fails while it has no peer, in either NFC role.
#include "faults/tap.h"

// `own` is told why there is no reader, and a call that waits through it all is served.
static void assert_outage_is_survived(struct tap tap, const char *remedy)
{
    await_reader(tap.own, "unavailable");
    ck_assert_str_ne(string_property(tap.own->client, device_reader(tap.own), "Reader.Problem"),
                     "");
    device_await_log(tap.own, "no-reader: ");
    fails(start_connect(tap.own->client, "sch", 2, NO_WAIT), "no-reader");
    struct call *connect = start_connect(tap.own->client, "sch", 2, "");
    client_settle(tap.own->client);

    sim_do(tap.sim, text("%s %u", remedy, tap.reader));
    await_reader(tap.own, "searching");
    struct call *accept = start_accept(tap.other->client, "sch", 2, "");
    sim_do(tap.sim, "touch");
    tap_finish(tap, (struct handshake){connect, accept});
}

START_TEST(reader_is_unplugged)
{
    struct tap tap = tap_start(_i, NULL);
    sim_do(tap.sim, text("unplug %u", tap.reader));
    assert_outage_is_survived(tap, "plug");
}
END_TEST

START_TEST(reader_sends_bad_checksums)
{
    struct tap tap = tap_start(_i, NULL);
    fault_on(tap, "bad-checksum");
    assert_outage_is_survived(tap, "mend");
}
END_TEST

START_TEST(reader_goes_mute)
{
    struct tap tap = tap_start(_i, NULL);
    fault_on(tap, "mute");
    assert_outage_is_survived(tap, "mend");
}
END_TEST

// An idle initiator aborts nothing; a target does, each time that its listening runs out.
START_TEST(reader_loses_the_ack_after_listening)
{
    struct tap tap = tap_start(AS_TARGET, NULL);
    pid_t worker = device_worker(tap.own);
    fault_on(tap, "lost-ack");
    await_fault(tap, "lost-ack", 1);
    assert_next_tap_works(tap);
    ck_assert_int_eq(device_worker(tap.own), worker);
}
END_TEST

START_TEST(reader_answers_late)
{
    struct tap tap = tap_start(_i, NULL);
    fault_on(tap, "late");
    tap_finish(tap, tap_begin(tap));
    await_fault(tap, "late", 1);
}
END_TEST

START_TEST(first_status_has_the_nad_bit)
{
    struct tap tap = tap_start(_i, NULL);
    fault_on(tap, "nad");
    sim_do(tap.sim, "touch");
    device_await_log(tap.own, "worker died");
    ck_assert_uint_eq(list_objects(tap.own->client, "Session")->len, 0);
    sim_do(tap.sim, "part");
    fault_off(tap);
    assert_next_tap_works(tap);
}
END_TEST

START_TEST(general_bytes_are_too_long)
{
    struct tap tap = tap_start(_i, NULL);
    pid_t worker = device_worker(tap.own);
    fault_on(tap, "long-general-bytes");
    sim_do(tap.sim, "touch");
    device_await_log(tap.own, "released a peer");
    ck_assert_uint_eq(list_objects(tap.own->client, "Session")->len, 0);
    sim_do(tap.sim, "part");
    fault_off(tap);
    assert_next_tap_works(tap);
    ck_assert_int_eq(device_worker(tap.own), worker);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("idle-reader");
    add_tests(suite, reader_is_unplugged, ROLE_COUNT);
    add_tests(suite, reader_sends_bad_checksums, ROLE_COUNT);
    add_tests(suite, reader_goes_mute, ROLE_COUNT);
    ADD_TEST(suite, reader_loses_the_ack_after_listening);
    add_tests(suite, reader_answers_late, ROLE_COUNT);
    add_tests(suite, first_status_has_the_nad_bit, ROLE_COUNT);
    add_tests(suite, general_bytes_are_too_long, ROLE_COUNT);
    return suite;
}
