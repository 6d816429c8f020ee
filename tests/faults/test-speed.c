// The faster serial line and air, and each way back from them.
#include "faults/tap.h"

#include <signal.h>
#include <unistd.h>

static unsigned number_of(const struct device *device, const char *member)
{
    return g_variant_get_uint32(property(device->client, device_reader(device), member));
}

static void assert_line_at(struct sim *sim, const struct device *device, unsigned baud)
{
    await_reader(device, "searching");
    WAIT_UNTIL(number_of(device, "Reader.SerialSpeed") == baud, "the speed");
    ASSERT_CONTAINS(sim_command(sim, "speeds"), text("1=%u", baud));
}

static void run_on(struct device *device, struct sim *sim, const char *setting)
{
    device_run(device, ARGV("--device", sim_device(sim, 1), "--serial-speed", setting));
}

static struct sessions connect_patiently(struct client *one, struct client *other)
{
    struct call *accept = start_accept(other, "sch", 2, "'retry': <true>");
    struct call *connect = start_connect(one, "sch", 2, "'retry': <true>");
    return (struct sessions){session_of(one, connect), session_of(other, accept)};
}

static void assert_transfers(struct client *one, struct client *other)
{
    struct sessions ends = connect_patiently(one, other);
    assert_carries(ends.sender, ends.recipient, pattern(3000, 1));
    assert_carries(ends.recipient, ends.sender, pattern(3000, 2));
}

static void assert_transfers_with_new_peer(struct sim *sim, const struct device *device)
{
    assert_transfers(device->client, device_start(sim, 2, "auto", NULL)->client);
}

static void assert_libnfc_opens(struct sim *sim, unsigned reader)
{
    g_autofree char *output = NULL;
    process_run(ARGV("nfc-list"),
                ARGV(text("LIBNFC_DEVICE=%s", sim_device(sim, reader)), "LIBNFC_AUTO_SCAN=false"),
                &output);
    ASSERT_CONTAINS(output, " opened");
}

static const struct {
    const char *before; // for the simulator
    const char *setting;
    unsigned baud;
    bool noted;
} lines[] = {
    {"touch", "auto", 460800, false},
    {"touch", "921600", 921600, false},
    {"speed 1 230400", "auto", 460800, false},
    {"speed 1 921600", "115200", 115200, false},
    {"fault 1 fixed-speed", "auto", 115200, false},
    {"fault 1 noisy-above-115200", "auto", 115200, true},
    {"fault 1 noisy-above-230400", "auto", 230400, true},
};

static unsigned count_notes(const struct device *device)
{
    g_autoptr(GDir) folder = g_dir_open(text("%s/speeds", device->state_directory), 0, NULL);
    unsigned count = 0;
    while (folder && g_dir_read_name(folder))
        count++;
    return count;
}

START_TEST(line_goes_as_fast_as_it_can_and_is_left_slow)
{
    struct sim *sim = field_new(2, NULL);
    sim_do(sim, lines[_i].before);
    struct device *device = device_new();
    for (int run = 0; run < 2; run++) {
        run_on(device, sim, lines[_i].setting);
        assert_line_at(sim, device, lines[_i].baud);
        ck_assert_uint_eq(number_of(device, "Reader.Fallbacks"), lines[_i].noted && run == 0);
        if (run == 1)
            assert_transfers_with_new_peer(sim, device);
        device_stop(device);
        ck_assert_uint_eq(count_notes(device), lines[_i].noted);
        ASSERT_CONTAINS(sim_command(sim, "speeds"), "1=115200");
    }
}
END_TEST

static const char *const settings[] = {"auto", "460800"};

START_TEST(adapter_that_passes_nothing_fast_costs_one_power_cut)
{
    struct sim *sim = field_new(2, NULL);
    sim_do(sim, "fault 1 dead-above-115200");
    struct device *device = device_new();
    run_on(device, sim, settings[_i]);
    device_await_log(device, "cut the reader's power once");
    sim_do(sim, "restart 1");
    assert_line_at(sim, device, 115200);
    device_stop(device);
    run_on(device, sim, settings[_i]);
    assert_line_at(sim, device, 115200);
    assert_transfers_with_new_peer(sim, device);
    g_auto(GStrv) changes = sim_trace(sim, "speed");
    unsigned raised = 0;
    for (char **line = changes; *line; line++)
        raised += strstr(*line, "230400") != NULL;
    ck_assert_uint_eq(raised, 2); // once on each reader
}
END_TEST

static const char *note_path(struct sim *sim, const struct device *device)
{
    const char *folder = text("%s/speeds", device->state_directory);
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0700), 0);
    return text("%s/%s", folder, KEEP(g_uri_escape_string(sim_path(sim, 1), NULL, false), g_free));
}

static const struct {
    const char *note;
    const char *setting;
    unsigned baud;
} notes[] = {
    {"[speed]\nversion=1\nfailed=460800\nsetting=0\n", "auto", 230400},
    {"[speed]\nversion=1\nfailed=460800\nsetting=0\n", "460800", 460800},
    {"[speed]\nversion=2\nfailed=460800\n", "auto", 115200},
    {"", "auto", 115200},
};

START_TEST(note_of_format_1_holds_until_a_number_is_set)
{
    struct sim *sim = field_new(1, NULL);
    struct device *device = device_new();
    write_file(note_path(sim, device), SPAN_TEXT(notes[_i].note));
    run_on(device, sim, notes[_i].setting);
    assert_line_at(sim, device, notes[_i].baud);
    ck_assert_uint_eq(count_notes(device), notes[_i].baud < 460800);
}
END_TEST

START_TEST(line_stays_slow_if_no_note_can_be_made)
{
    struct sim *sim = field_new(1, NULL);
    struct device *device = device_new();
    write_file(text("%s/speeds", device->state_directory), SPAN_EMPTY);
    run_on(device, sim, "auto");
    assert_line_at(sim, device, 115200);
    device_await_log(device, "could not be noted");
}
END_TEST

START_TEST(reload_changes_the_speed)
{
    struct sim *sim = field_new(1, NULL);
    struct device *device = device_start(sim, 1, "auto", NULL);
    assert_line_at(sim, device, 460800);
    write_file(device->config_path, SPAN_TEXT("serial-speed = 115200\n"));
    ck_assert_int_eq(kill(device->process->pid, SIGHUP), 0);
    assert_line_at(sim, device, 115200);
}
END_TEST

START_TEST(line_that_keeps_garbling_is_slowed_down)
{
    struct tap tap = tap_start(AS_INITIATOR, NULL);
    for (int fall = 0; fall < 3; fall++) {
        await_reader(tap.own, "searching");
        pid_t worker = device_worker(tap.own);
        unsigned seen = signals_seen(tap.own->client, device_reader(tap.own), NULL)->len;
        fault_on(tap, "bad-checksum");
        await_signal(tap.own->client, device_reader(tap.own), NULL, seen);
        fault_off(tap);
        WAIT_UNTIL(kill(worker, 0) < 0, "the worker's end");
    }
    assert_line_at(tap.sim, tap.own, 230400);
}
END_TEST

START_TEST(daemon_and_worker_are_killed_while_fast)
{
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start(sim, 1, "auto", NULL);
    assert_line_at(sim, device, 460800);
    pid_t worker = device_worker(device);
    ck_assert_int_eq(kill(device->process->pid, SIGSTOP) | kill(worker, SIGKILL), 0);
    process_kill(g_steal_pointer(&device->process));
    ASSERT_CONTAINS(sim_command(sim, "speeds"), "1=460800");
    WAIT_UNTIL(!client_sees_name(device->client, BUS_NAME), "the daemon's end");
    run_on(device, sim, "auto");
    assert_line_at(sim, device, 460800);
    assert_transfers_with_new_peer(sim, device);
}
END_TEST

static struct call *begin_long_message(struct pair pair)
{
    struct sessions ends = establish_channel(pair);
    unsigned under_way = sim_count(pair.sim, "octets") + 1000;
    struct call *send = send_data(ends.sender, pattern(60000, 1));
    WAIT_UNTIL(sim_count(pair.sim, "octets") > under_way, "the message to begin");
    return send;
}

static struct pair start_in_real_time(void)
{
    struct sim *sim = field_new(2, ARGV("--realtime"));
    struct device *b = device_start(sim, 2, "target", NULL);
    return (struct pair){sim, device_start(sim, 1, "initiator", NULL), b};
}

START_TEST(chips_restart_in_mid_message)
{
    struct pair pair = start_in_real_time();
    struct call *send = begin_long_message(pair);
    sim_do(pair.sim, "restart 1");
    sim_do(pair.sim, "restart 2");
    fails(send, "link-lost");
    assert_transfers(pair.a->client, pair.b->client);
    ck_assert_str_eq(sim_command(pair.sim, "speeds"), "ok 1=460800 2=460800");
}
END_TEST

START_TEST(libnfc_opens_the_reader_after_a_stop_in_mid_message)
{
    struct pair pair = start_in_real_time();
    begin_long_message(pair);
    device_stop(_i == AS_INITIATOR ? pair.a : pair.b);
    assert_libnfc_opens(pair.sim, _i == AS_INITIATOR ? 1 : 2);
}
END_TEST

static const struct {
    const char *fault;
    const char *setting;
    unsigned rate;
} fields[] = {{NULL, "auto", 424}, {NULL, "212", 212}, {"no-fast-frames", "auto", 106}};

START_TEST(air_goes_as_fast_as_it_can)
{
    // A peer that arrives between two polls gets a slow link, so the target is there first.
    struct sim *sim = field_new(2, NULL);
    struct device *target = device_start(sim, 2, "target", NULL);
    if (fields[_i].fault)
        sim_do(sim, text("fault 1 %s", fields[_i].fault));
    sim_await_status(sim, "2=listening");
    struct device *initiator =
        device_start(sim, 1, "initiator", ARGV("--bitrate", fields[_i].setting));
    assert_transfers(initiator->client, target->client);
    ck_assert_uint_eq(number_of(initiator, "Reader.Bitrate"), fields[_i].rate);
    ck_assert_uint_eq(number_of(target, "Reader.Bitrate"), fields[_i].rate);
    ck_assert_uint_eq(number_of(initiator, "Reader.Fallbacks") > 0, fields[_i].fault != NULL);
}
END_TEST

START_TEST(field_that_loses_long_frames_costs_at_most_one_service)
{
    struct pair pair = _i ? pair_start_with("auto", "auto", NULL) : pair_start();
    sim_do(pair.sim, "fault 1 no-long-fast-frames");
    struct sessions ends = connect_patiently(pair.a->client, pair.b->client);
    if (*outcome(send_data(ends.sender, pattern(3000, 1))))
        assert_closes(ends.recipient, "link-lost");
    else
        succeeds(session_call(ends.sender, "Terminate"));
    assert_transfers(pair.a->client, pair.b->client);
    ck_assert_uint_eq(number_of(pair.a, "Reader.Bitrate"), 106);
}
END_TEST

START_TEST(slow_settings_send_only_what_libnfc_would)
{
    struct sim *sim = field_new(2, ARGV("--trace-commands"));
    const char *const *flags = ARGV("--serial-speed", "115200", "--bitrate", "106");
    assert_transfers(device_start(sim, 1, "auto", flags)->client,
                     device_start(sim, 2, "auto", flags)->client);
    g_auto(GStrv) commands = sim_trace(sim, "command");
    ck_assert_uint_gt(g_strv_length(commands), 20);
    for (char **line = commands; *line; line++)
        ck_assert_msg(!g_regex_match_simple("code=(10|4e)|code=56 parameters=000[12]", *line,
                                            G_REGEX_CASELESS, 0),
                      "%s", *line);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("speed");
    ADD_TABLE_TEST(suite, line_goes_as_fast_as_it_can_and_is_left_slow, lines);
    ADD_TABLE_TEST(suite, adapter_that_passes_nothing_fast_costs_one_power_cut, settings);
    ADD_TABLE_TEST(suite, note_of_format_1_holds_until_a_number_is_set, notes);
    ADD_TEST(suite, line_stays_slow_if_no_note_can_be_made);
    ADD_TEST(suite, reload_changes_the_speed);
    ADD_TEST(suite, line_that_keeps_garbling_is_slowed_down);
    ADD_TEST(suite, daemon_and_worker_are_killed_while_fast);
    ADD_TEST(suite, chips_restart_in_mid_message);
    add_tests(suite, libnfc_opens_the_reader_after_a_stop_in_mid_message, ROLE_COUNT);
    ADD_TABLE_TEST(suite, air_goes_as_fast_as_it_can, fields);
    add_tests(suite, field_that_loses_long_frames_costs_at_most_one_service, 2);
    ADD_TEST(suite, slow_settings_send_only_what_libnfc_would);
    return suite;
}
