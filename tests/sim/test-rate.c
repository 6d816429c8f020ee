// Rates above 106 kbit/s, to a peer and to the card, and their faults.
#include "sim/frame.h"
#include "sim/host.h"
#include "support/main.h"

#include <unistd.h>

#define TO_424 OCTETS(0x4e, 1, 2, 2)
#define CHANGED OCTETS(0x4f, 0x00)
#define UNCHANGED OCTETS(0x4f, 0x01)
#define LOST OCTETS(0x41, 0x01)
#define GET_DATA OCTETS(0x86)
#define FIELD_OFF OCTETS(0x32, 0x01, 0x00)

enum {
    CARD_FOUND_SIZE = 16, // the answer to a poll, up to the end of the ATS
    TA_OFFSET = 13,
    FRAME_HEAD_SIZE = 6,
};

static struct sim *sim;
static int first;
static int second;

static void start(const char *const *flags)
{
    sim = sim_start(2, flags);
    first = host_open(sim, 1);
    second = host_open(sim, 2);
    host_call(first, OCTETS(0x32, 0x05, 0, 1, 2), OCTETS(0x33));
}

static void tear_down(void)
{
    close(first);
    close(second);
    sim_stop(sim);
}

static void assert_rates(const char *expected)
{
    g_auto(GStrv) lines = sim_trace(sim, "rate");
    g_autofree char *text = g_strjoinv("\n", lines);
    ck_assert_str_eq(text, expected);
}

static void link_up(void)
{
    host_start(second, HOST_LISTEN);
    host_call(first, HOST_POLL(0), HOST_FOUND);
    host_expect_answer(second, HOST_ACTIVATED);
}

static void send_request(void)
{
    host_start(first, OCTETS(0x40, 0x01, 0xaa));
    host_call(second, GET_DATA, OCTETS(0x87, 0x00, 0xaa));
}

static void exchange(void)
{
    send_request();
    host_call(second, OCTETS(0x8e, 0xbb), OCTETS(0x8f, 0x00));
    host_expect_answer(first, OCTETS(0x41, 0x00, 0xbb));
}

START_TEST(peer_changes_its_rate_once_and_before_any_data)
{
    start(NULL);
    host_call(first, TO_424, OCTETS(0x4f, 0x27));
    link_up();
    if (_i == 0)
        host_call(first, TO_424, CHANGED);
    else
        exchange();
    host_call(first, OCTETS(0x4e, 1, 1, 1), UNCHANGED);
    exchange();
    assert_rates(_i == 0 ? "rate initiator=1 target=2 rate=424" : "");
}
END_TEST

START_TEST(bad_change_gets_error_frame)
{
    const struct span commands[] = {OCTETS(0x4e, 1, 2), OCTETS(0x4e, 1, 3, 3),
                                    OCTETS(0x4e, 1, 2, 1), OCTETS(0x4e, 1, 2, 2, 0)};
    start(NULL);
    link_up();
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        host_start(first, commands[i]);
        host_expect(first, FRAME_ERROR_OCTETS);
    }
    host_call(first, TO_424, CHANGED);
}
END_TEST

START_TEST(bad_field_hides_a_peer_from_a_fast_poll_and_kills_a_raised_link)
{
    start(NULL);
    sim_do(sim, _i == 0 ? "fault 1 no-fast-frames" : "fault 2 no-fast-frames");
    host_start(second, HOST_LISTEN);
    host_call(first, HOST_POLL(1), OCTETS(0x57, 0x01));
    host_call(first, HOST_POLL(2), OCTETS(0x57, 0x01));
    link_up();
    host_call(first, TO_424, CHANGED);
    host_start(second, GET_DATA);
    host_call(first, OCTETS(0x40, 0x01, 0xaa), LOST);
    host_call(first, OCTETS(0x00, 0x06), OCTETS(0x01, 0x01));
    host_call(first, FIELD_OFF, OCTETS(0x33));
    host_expect_answer(second, OCTETS(0x87, 0x29));
    link_up();
    exchange();
}
END_TEST

START_TEST(lost_long_frame_breaks_the_link)
{
    const uint8_t request[2 + 49] = {0x40, 0x01}, response[1 + 49] = {0x8e};
    start(NULL);
    sim_do(sim, "fault 2 no-long-fast-frames");
    link_up();
    host_call(first, TO_424, CHANGED);
    exchange();
    if (_i == 0) {
        host_start(second, GET_DATA);
        host_start(first, SPAN_OF(request));
    } else {
        send_request();
        host_start(second, SPAN_OF(response));
    }
    host_expect_answer(first, LOST);
    host_call(first, OCTETS(0x40, 0x01, 0xaa), LOST);
    host_call(first, FIELD_OFF, OCTETS(0x33));
    host_expect_answer(second, OCTETS(_i == 0 ? 0x87 : 0x8f, 0x29));
}
END_TEST

// Returns TA of the ATS.
static uint8_t select_card(void)
{
    uint8_t frame[FRAME_HEAD_SIZE + CARD_FOUND_SIZE + 2];
    host_start(first, OCTETS(0x4a, 1, 0));
    host_read(first, frame, sizeof frame);
    return frame[FRAME_HEAD_SIZE + TA_OFFSET];
}

// An instruction that the card lacks, in an APDU of this size.
static void send_apdu(size_t size, bool arrives)
{
    const uint8_t command[FRAME_BODY_MAX] = {0x40, 0x01, 0x00, 0xda, 0, 0, (uint8_t)(size - 5)};
    host_call(first, SPAN(command, 2 + size), arrives ? OCTETS(0x41, 0x00, 0x6d, 0x00) : LOST);
}

START_TEST(card_changes_its_rate_before_the_first_apdu)
{
    start(ARGV("--passport"));
    ck_assert_uint_eq(select_card(), 0xb3);
    send_apdu(6, true);
    host_call(first, TO_424, UNCHANGED);
    select_card();
    host_call(first, TO_424, CHANGED);
    send_apdu(200, true);
    assert_rates("rate reader=1 rate=424");
}
END_TEST

START_TEST(card_may_offer_only_106)
{
    start(ARGV("--quirk", "only-106"));
    ck_assert_uint_eq(select_card(), 0x80);
    host_call(first, TO_424, UNCHANGED);
    send_apdu(200, true);
    assert_rates("");
}
END_TEST

static const struct {
    const char *flag;
    const char *command;
    bool passes_short;
} losses[] = {
    {"--quirk=no-fast-frames", "touch", false},
    {"--quirk=no-long-fast-frames", "touch", true},
    {"--passport", "fault 1 no-fast-frames", false},
    {"--passport", "fault 1 no-long-fast-frames", true},
};

START_TEST(card_or_field_loses_fast_frames_until_the_next_selection)
{
    start(ARGV(losses[_i].flag));
    sim_do(sim, losses[_i].command);
    select_card();
    host_call(first, TO_424, CHANGED);
    host_call(first, OCTETS(0x00, 0x06), OCTETS(0x01, losses[_i].passes_short ? 0x00 : 0x01));
    send_apdu(128, losses[_i].passes_short);
    send_apdu(129, false);
    host_call(first, FIELD_OFF, OCTETS(0x33));
    select_card();
    send_apdu(200, true);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("rate");
    tcase_set_timeout(tests, 60);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, peer_changes_its_rate_once_and_before_any_data, 0, 2);
    tcase_add_test(tests, bad_change_gets_error_frame);
    tcase_add_loop_test(tests, bad_field_hides_a_peer_from_a_fast_poll_and_kills_a_raised_link, 0,
                        2);
    tcase_add_loop_test(tests, lost_long_frame_breaks_the_link, 0, 2);
    tcase_add_test(tests, card_changes_its_rate_before_the_first_apdu);
    tcase_add_test(tests, card_may_offer_only_106);
    tcase_add_loop_test(tests, card_or_field_loses_fast_frames_until_the_next_selection, 0,
                        G_N_ELEMENTS(losses));
    Suite *suite = suite_create("sim-rate");
    suite_add_tcase(suite, tests);
    return suite;
}
