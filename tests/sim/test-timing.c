// The timing model against the reference times in docs/simulator.md.
#include "sim/frame.h"
#include "sim/timing.h"
#include "support/main.h"

static const struct {
    size_t octets;
    unsigned rate;
    double milliseconds;
} references[] = {
    {16, 106, 21}, {64, 106, 54}, {240, 106, 160}, {16, 424, 19}, {64, 424, 42}, {240, 424, 124},
};

// The target's other frames pass while the initiator's line is busy, and so cost nothing.
static int64_t exchange_time(size_t octets, unsigned rate)
{
    size_t request = frame_size(2 + octets) + FRAME_ACK_OCTETS.size;  // InDataExchange
    size_t response = frame_size(1 + octets) + FRAME_ACK_OCTETS.size; // TgSetData
    size_t answer = frame_size(2 + octets);                           // to each host
    return timing_serial(request + response + 2 * answer, 115200) + 2 * timing_air(octets, rate);
}

START_TEST(exchange_is_within_four_percent_of_the_reference)
{
    double model = (double)exchange_time(references[_i].octets, references[_i].rate) / MILLISECOND;
    ck_assert_double_eq_tol(model / references[_i].milliseconds, 1, 0.04);
}
END_TEST

START_TEST(serial_line_takes_ten_bits_an_octet)
{
    ck_assert_int_eq(timing_serial(46080, 460800), 1000 * MILLISECOND);
    ck_assert_int_eq(timing_serial(11520, 115200), 1000 * MILLISECOND);
}
END_TEST

START_TEST(octet_62_costs_a_frame_and_an_acknowledgement)
{
    const int64_t octet = 9 * MILLISECOND / 100;
    ck_assert_int_eq(timing_air(61, 100) - timing_air(60, 100), octet);
    ck_assert_int_eq(timing_air(62, 100) - timing_air(61, 100), 21 * octet + 2 * MILLISECOND);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("timing");
    tcase_add_loop_test(tests, exchange_is_within_four_percent_of_the_reference, 0,
                        sizeof(references) / sizeof(references[0]));
    tcase_add_test(tests, serial_line_takes_ten_bits_an_octet);
    tcase_add_test(tests, octet_62_costs_a_frame_and_an_acknowledgement);
    Suite *suite = suite_create("sim-timing");
    suite_add_tcase(suite, tests);
    return suite;
}
