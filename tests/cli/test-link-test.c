// "doctor --link", and the speeds in "status".
#include "cli/ctl.h"
#include "cli/link-message.h"

START_TEST(both_sides_report)
{
    struct pair pair = pair_start_with("initiator", "target", ARGV("--max-frame", "200"));
    struct run *early = ctl_start(_i ? pair.a : pair.b, "doctor --link");
    ctl_await_err(early, "Now waiting");
    const char *json = CTL_OK(_i ? pair.b : pair.a, "doctor --link --json")->text;
    ck_assert_str_eq(json_at(json, "$.ok"), "true");
    ck_assert_str_eq(json_at(json, "$.peer.nfcsecd"), "\"" NFCSEC_VERSION "\"");
    ck_assert_str_eq(json_at(json, "$.peer.serial_speed"), "460800");
    ck_assert_str_eq(json_at(json, "$.tries[*].frame_size"), "200");
    ck_assert_str_ne(json_at(json, "$.tries[*].sent.octets_per_second"), "0");

    const char *report = ctl_succeeds(early)->text;
    ASSERT_CONTAINS(report, "Link test: passed");
    ASSERT_CONTAINS(report, "460800 baud");
    ASSERT_CONTAINS(report, text("%s kbit/s", json_at(json, "$.tries[*].bitrate")));
    ASSERT_CONTAINS(report, text("Received:     %s ", json_at(json, "$.tries[*].sent.octets")));
    ck_assert_ptr_null(strstr(report, "/dev/"));
    ck_assert_ptr_null(strstr(early->err, "Fingerprint"));
}
END_TEST

START_TEST(broken_link_is_tried_again)
{
    // In real time, or the test could be over before the fault begins.
    struct pair pair = {.sim = field_new(2, ARGV("--realtime"))};
    pair.b = device_start(pair.sim, 2, "target", NULL);
    sim_await_status(pair.sim, "2=listening");
    pair.a = device_start(pair.sim, 1, "initiator", NULL);
    struct run *runs[] = {ctl_start(pair.a, "doctor --link --json"),
                          ctl_start(pair.b, "doctor --link --json")};
    for (size_t i = 0; i < G_N_ELEMENTS(runs); i++)
        ctl_await_err(runs[i], "Testing");
    sim_do(pair.sim, "fault 1 no-fast-frames");
    for (size_t i = 0; i < G_N_ELEMENTS(runs); i++) {
        const char *json = ctl_succeeds(runs[i])->text;
        ASSERT_CONTAINS(runs[i]->err, "Trying again");
        ck_assert_str_eq(json_at(json, "$.tries[*].error"), "\"link-lost\",null");
        ck_assert_str_eq(json_at(json, "$.tries[*].bitrate"), "424,106");
    }
}
END_TEST

START_TEST(no_peer_is_reported_too)
{
    struct device *device = device_start(field_new(1, NULL), 1, "initiator", NULL);
    const char *report = CTL_FAILS(device, "doctor --link --timeout 0.2", 6, "timeout")->text;
    ASSERT_CONTAINS(report, "Link test: failed, timeout");
    CTL_FAILS(device, "doctor --link --reader nothing", 5, "no-reader");
}
END_TEST

static const struct {
    const char *words, *name;
} others[] = {
    {"pipe </dev/null", "\"pipe\""},
    {"pair friend", "\"pair\""},
    {"send " COMPLETION, "\"send\""},
};

START_TEST(another_command_is_named)
{
    struct pair pair = pair_start();
    struct run *other = ctl_start(pair.b, others[_i].words);
    struct run *run = ctl_end(ctl_start(pair.a, "doctor --link"));
    ck_assert_int_ne(run->status, 0);
    ASSERT_CONTAINS(run->err, others[_i].name);
    ctl_end(other);
}
END_TEST

START_TEST(messages_are_checked)
{
    uint8_t octets[LINK_MESSAGE_MAX];
    struct writer writer = WRITER_ON(octets);
    struct link_side side = {.serial_speed = 230400, .program = "1.0", .driver = "a\033[2J\n"};
    link_message_write(LINK_HELLO, &side, &writer);
    enum link_type type;
    struct link_side read = {0};
    for (size_t size = 0; size < writer.size; size++)
        ck_assert_int_ne(link_message_read(SPAN(octets, size), &type, &read), LINK_READ);
    ck_assert_int_eq(link_message_read(writer_span(&writer), &type, &read), LINK_READ);
    ck_assert_uint_eq(read.serial_speed, 230400);
    ck_assert_str_eq(read.driver, "a??2J?");
    octets[strlen("nfcsec-link")]++;
    ck_assert_int_eq(link_message_read(writer_span(&writer), &type, &read), LINK_OTHER_VERSION);
}
END_TEST

START_TEST(status_shows_the_speeds)
{
    struct pair pair = pair_start_with("initiator", "target", ARGV("--bitrate", "212"));
    establish_channel(pair);
    ASSERT_CONTAINS(CTL_OK(pair.a, "status")->text, "  serial line 460800 baud, air 212 kbit/s\n");
    const char *json = CTL_OK(pair.b, "status --json")->text;
    ck_assert_str_eq(json_at(json, "$.readers[*].serial_speed"), "460800");
    ck_assert_str_eq(json_at(json, "$.readers[*].bitrate"), "212");
    ck_assert_str_eq(json_at(json, "$.readers[*].fallbacks"), "0");
    ck_assert_str_eq(json_at(json, "$.sessions[*].frame_size"), "240");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("link-test");
    add_tests(suite, both_sides_report, 2);
    ADD_TEST(suite, broken_link_is_tried_again);
    ADD_TEST(suite, no_peer_is_reported_too);
    ADD_TABLE_TEST(suite, another_command_is_named, others);
    ADD_TEST(suite, messages_are_checked);
    ADD_TEST(suite, status_shows_the_speeds);
    return suite;
}
