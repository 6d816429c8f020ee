// The devices part at each exchange, with the Sender in either NFC role.
#include "faults/tap.h"

START_TEST(devices_part_in_the_handshake)
{
    // Small frames, so that the cuts also fall inside the PDUs.
    struct tap tap = tap_start(_i, ARGV("--max-frame", "32"));
    unsigned exchanges = 1;
    for (; !tap_cut_handshake(tap, exchanges); exchanges++) {
        assert_next_tap_works(tap);
        tap_part(tap);
    }
    ck_assert_uint_ge(exchanges, 4);
}
END_TEST

START_TEST(devices_part_in_a_long_message)
{
    enum {
        PIECES = 9
    };
    struct span message = pattern(2000, 3);
    struct tap tap = tap_start(_i, NULL);
    for (unsigned pieces = 1; pieces <= PIECES; pieces++) {
        struct sessions ends = tap_and_leave_messages(tap);
        sim_do(tap.sim, text("part after %u", pieces));
        struct call *send = send_data(ends.sender, message);
        assert_lost_but_for_messages(ends);
        ck_assert_int_eq(assert_whole_or_absent(send, ends.recipient, message), pieces == PIECES);
        // Only an initiator hears from its peer in the exchange that carries the last piece.
        ck_assert_int_eq(!*outcome(send), pieces == PIECES && _i == AS_INITIATOR);
    }
    assert_next_tap_works(tap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("parting");
    add_tests(suite, devices_part_in_the_handshake, ROLE_COUNT);
    add_tests(suite, devices_part_in_a_long_message, ROLE_COUNT);
    return suite;
}
