// A reader that keeps failing does not flood the log.
#include "faults/tap.h"

static unsigned count_lines(const struct device *device)
{
    unsigned count = 0;
    for (const char *at = device_log(device); (at = strchr(at, '\n')); at++)
        count++;
    return count;
}

static const struct {
    const char *fault;
    unsigned times;
    unsigned lines_max;
} failures[] = {
    {"bad-checksum", 30, 3},        // it cannot be opened
    {"nad", 6, 4},                  // it opens, and then kills its worker
    {"long-general-bytes", 36, 30}, // it works, but each peer is refused
};

START_TEST(reader_keeps_failing)
{
    struct tap tap = tap_start(AS_TARGET, NULL);
    // A waiting call makes the peer poll often.
    start_accept(tap.other->client, "sse", 2, "'timeout': <uint32 4294967295>");
    unsigned before = count_lines(tap.own);
    fault_on(tap, failures[_i].fault);
    sim_do(tap.sim, "touch");
    await_fault(tap, failures[_i].fault, failures[_i].times);
    unsigned lines = count_lines(tap.own) - before;
    ck_assert_uint_gt(lines, 0);
    ck_assert_uint_le(lines, failures[_i].lines_max);
    sim_do(tap.sim, "part");
    fault_off(tap);
    assert_next_tap_works(tap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("log");
    ADD_TABLE_TEST(suite, reader_keeps_failing, failures);
    return suite;
}
