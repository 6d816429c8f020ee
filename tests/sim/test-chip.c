// The chip's behaviour, frame by frame.
#include "sim/frame.h"
#include "sim/host.h"
#include "support/main.h"

#include <unistd.h>

#define NOT_FOUND OCTETS(0x57, 0x01)
#define FIELD_OFF OCTETS(0x32, 0x01, 0x00)
#define POWER_DOWN OCTETS(0x16, 0xf0)
#define RELEASE OCTETS(0x52, 0x00)
#define GET_DATA OCTETS(0x86)

static struct sim *sim;
static int first;
static int second;

static void set_up(void)
{
    sim = sim_start(4, NULL);
    first = host_open(sim, 1);
    second = host_open(sim, 2);
}

static void tear_down(void)
{
    close(first);
    close(second);
    sim_stop(sim);
}

static void limit_retries(int host)
{
    host_call(host, OCTETS(0x32, 0x05, 0, 1, 2), OCTETS(0x33));
}

static void link_up(int initiator, int target)
{
    host_start(target, HOST_LISTEN);
    host_call(initiator, HOST_POLL(0), HOST_FOUND);
    host_expect_answer(target, HOST_ACTIVATED);
}

static void exchange(int initiator, int target, uint8_t value)
{
    host_start(initiator, OCTETS(0x40, 0x01, value));
    host_call(target, GET_DATA, OCTETS(0x87, 0x00, value));
    host_call(target, OCTETS(0x8e, value, value), OCTETS(0x8f, 0x00));
    host_expect_answer(initiator, OCTETS(0x41, 0x00, value, value));
}

START_TEST(infinite_poll_waits_for_a_listener)
{
    host_start(first, HOST_POLL(0));
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=polling 2=idle 3=idle 4=idle");
    host_call(second, HOST_LISTEN, HOST_ACTIVATED);
    host_expect_answer(first, HOST_FOUND);
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=initiator:2 2=target:1 3=idle 4=idle");
}
END_TEST

START_TEST(host_ack_aborts_listening)
{
    limit_retries(first);
    host_start(second, HOST_LISTEN);
    host_write(second, FRAME_ACK_OCTETS);
    sim_await_status(sim, "2=idle");
    host_call(first, HOST_POLL(0), NOT_FOUND);
}
END_TEST

START_TEST(new_command_aborts_polling)
{
    host_start(first, HOST_POLL(0));
    host_ping(first);
    host_start(second, HOST_LISTEN);
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=idle 2=listening 3=idle 4=idle");
}
END_TEST

START_TEST(passive_only_target_ignores_active_poll)
{
    limit_retries(first);
    host_start(second, HOST_LISTEN);
    host_call(first, OCTETS(0x56, 1, 0, 0), NOT_FOUND);
}
END_TEST

START_TEST(card_poll_finds_peer_and_silences_it_until_the_field_drops)
{
    limit_retries(first);
    host_start(second, HOST_LISTEN);
    host_call(first, OCTETS(0x4a, 1, 3, 0), OCTETS(0x4b, 0));
    host_call(first, OCTETS(0x4a, 1, 0),
              OCTETS(0x4b, 1, 1, 0x00, 0x08, 0x40, 4, 0x08, 0x12, 0x34, 0x56));
    host_call(first, HOST_POLL(0), NOT_FOUND);
    host_call(first, FIELD_OFF, OCTETS(0x33));
    host_call(first, HOST_POLL(0), HOST_FOUND);
}
END_TEST

START_TEST(two_links_stay_separate)
{
    int third = host_open(sim, 3);
    int fourth = host_open(sim, 4);
    link_up(first, fourth);
    link_up(third, second);
    host_start(third, OCTETS(0x40, 0x01, 0x33));
    exchange(first, fourth, 0x11);
    sim_do(sim, "part 4");
    host_call(second, GET_DATA, OCTETS(0x87, 0x00, 0x33));
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=idle 2=target:3 3=initiator:2 4=apart");
    close(third);
    close(fourth);
}
END_TEST

START_TEST(trace_and_stats_record_the_air)
{
    link_up(first, second);
    exchange(first, second, 0xab);
    sim_do(sim, "part");
    g_auto(GStrv) lines = sim_trace(sim, "");
    g_autofree char *text = g_strjoinv("\n", lines);
    ck_assert_str_eq(text, "activation initiator=1 target=2 rate=106 mode=passive\n"
                           "exchange initiator=1 target=2 request=ab response=abab\n"
                           "release initiator=1 target=2 cause=parted");
    ck_assert_str_eq(sim_command(sim, "stats"), "ok activations=1 exchanges=1 octets=3 apdus=0");
}
END_TEST

START_TEST(chained_request_arrives_piece_by_piece)
{
    link_up(first, second);
    host_start(second, GET_DATA);
    host_call(first, OCTETS(0x40, 0x41, 0xaa), OCTETS(0x41, 0x00));
    host_expect_answer(second, OCTETS(0x87, 0x40, 0xaa));
    exchange(first, second, 0xbb);
}
END_TEST

START_TEST(initiator_leaves)
{
    const struct span ways[] = {FIELD_OFF,  RELEASE,     OCTETS(0x44, 0x01),
                                POWER_DOWN, HOST_LISTEN, HOST_POLL(0)};
    link_up(first, second);
    host_start(second, GET_DATA);
    host_start(first, ways[_i]);
    host_expect_answer(second, OCTETS(0x87, 0x29));
    host_call(second, OCTETS(0x8e, 0x00), OCTETS(0x8f, 0x29));
}
END_TEST

START_TEST(target_leaves)
{
    const struct span ways[] = {OCTETS(0x32, 0x01, 0x01), RELEASE, POWER_DOWN, HOST_LISTEN,
                                HOST_POLL(0)};
    link_up(first, second);
    host_call(first, OCTETS(0x00, 0x06), OCTETS(0x01, 0x00));
    host_start(first, OCTETS(0x40, 0x01, 0xaa));
    host_start(second, ways[_i]);
    host_expect_answer(first, OCTETS(0x41, 0x01));
    host_call(first, OCTETS(0x00, 0x06), OCTETS(0x01, 0x01));
}
END_TEST

START_TEST(data_without_link_or_out_of_turn)
{
    host_call(first, OCTETS(0x40, 0x01, 0xaa), OCTETS(0x41, 0x27));
    host_call(second, GET_DATA, OCTETS(0x87, 0x25));
    link_up(first, second);
    host_call(first, OCTETS(0x40, 0x02, 0xaa), OCTETS(0x41, 0x27));
    host_call(second, OCTETS(0x8e, 0xaa), OCTETS(0x8f, 0x25));
    host_start(first, OCTETS(0x40, 0x01, 0xaa));
    host_call(second, GET_DATA, OCTETS(0x87, 0x00, 0xaa));
    host_call(second, GET_DATA, OCTETS(0x87, 0x25));
    host_call(first, OCTETS(0x40, 0x01, 0xbb), OCTETS(0x41, 0x25));
}
END_TEST

START_TEST(nack_repeats_the_answer)
{
    host_call(first, OCTETS(0x08, 0x63, 0x02, 0x80), OCTETS(0x09));
    host_call(first, OCTETS(0x06, 0x63, 0x02), OCTETS(0x07, 0x80));
    host_write(first, OCTETS(0x00, 0x00, 0xff, 0xff, 0x00, 0x00));
    host_expect_answer(first, OCTETS(0x07, 0x80));
}
END_TEST

START_TEST(bad_command_gets_error_frame)
{
    const uint8_t long_general_bytes[4 + 49] = {0x56, 0, 0, 0x04};
    const struct span commands[] = {
        SPAN_EMPTY,
        OCTETS(0xfe),
        OCTETS(0x06, 0x63),
        OCTETS(0x08, 0x63, 0x02),
        OCTETS(0x32, 0x05, 0),
        OCTETS(0x40),
        OCTETS(0x4a, 3, 0),
        OCTETS(0x56, 0, 3, 0),
        OCTETS(0x56, 0, 0, 0x02, 1),
        OCTETS(0x8c, 0x03),
        SPAN_OF(long_general_bytes),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        host_start(first, commands[i]);
        host_expect(first, FRAME_ERROR_OCTETS);
    }
    host_ping(first);
}
END_TEST

START_TEST(damaged_frame_is_ignored)
{
    const struct span frames[] = {
        OCTETS(0x00, 0x00, 0xff, 0x02, 0xfd, 0xd4, 0x02, 0x2a, 0x00), // length checksum
        OCTETS(0x00, 0x00, 0xff, 0x02, 0xfe, 0xd4, 0x02, 0x2b, 0x00), // data checksum
        OCTETS(0x00, 0x00, 0xff, 0xff, 0xff, 0x01, 0x0a, 0xf5, 0xd4), // 266 octets
        OCTETS(0x00, 0x00, 0xff, 0x04, 0xfc, 0xd4),                   // cut short
        OCTETS(0x00, 0x00, 0xff, 0xf0, 0x10, 0xd4), // cut short by more than the next frame
    };
    for (size_t i = 0; i < G_N_ELEMENTS(frames); i++) {
        host_write(first, frames[i]);
        host_ping(first);
    }
}
END_TEST

START_TEST(random_commands_do_no_harm)
{
    static const uint8_t codes[] = {0x00, 0x06, 0x08, 0x32, 0x40, 0x42, 0x44,
                                    0x4a, 0x52, 0x56, 0x86, 0x8c, 0x8e, 0x4e};
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    const int hosts[] = {first, second};
    for (int i = 0; i < 2000; i++) {
        uint8_t body[48] = {codes[g_rand_int(random) % sizeof(codes)]};
        for (size_t j = 1; j < sizeof(body); j++)
            body[j] = (uint8_t)g_rand_int_range(random, 0, 2);
        size_t size = 1 + g_rand_int(random) % (g_rand_boolean(random) ? 4 : sizeof(body));
        host_write_command(hosts[i % 2], SPAN(body, size));
    }
    sim_do(sim, "unplug 1");
    sim_do(sim, "unplug 2");
    int third = host_open(sim, 3);
    int fourth = host_open(sim, 4);
    link_up(third, fourth);
    exchange(third, fourth, 0x11);
    close(third);
    close(fourth);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("chip");
    tcase_set_timeout(tests, 60);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, infinite_poll_waits_for_a_listener);
    tcase_add_test(tests, host_ack_aborts_listening);
    tcase_add_test(tests, new_command_aborts_polling);
    tcase_add_test(tests, passive_only_target_ignores_active_poll);
    tcase_add_test(tests, card_poll_finds_peer_and_silences_it_until_the_field_drops);
    tcase_add_test(tests, two_links_stay_separate);
    tcase_add_test(tests, trace_and_stats_record_the_air);
    tcase_add_test(tests, chained_request_arrives_piece_by_piece);
    tcase_add_loop_test(tests, initiator_leaves, 0, 6);
    tcase_add_loop_test(tests, target_leaves, 0, 5);
    tcase_add_test(tests, data_without_link_or_out_of_turn);
    tcase_add_test(tests, nack_repeats_the_answer);
    tcase_add_test(tests, bad_command_gets_error_frame);
    tcase_add_test(tests, damaged_frame_is_ignored);
    tcase_add_test(tests, random_commands_do_no_harm);
    Suite *suite = suite_create("sim-chip");
    suite_add_tcase(suite, tests);
    return suite;
}
