// A serial port that others want too, or that is set wrongly: the true cause is named.
#include "cli/ctl.h"
#include "faults/tap.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool is_exclusive(int port)
{
    int exclusive = 0;
    ck_assert_int_eq(ioctl(port, TIOCGEXCL, &exclusive), 0);
    return exclusive;
}

// Returns once the script has printed a line.
static struct process *start_script(const char *shell, const char *script, const char *argument)
{
    struct process *process =
        KEEP(process_start(ARGV(shell, "-c", script, argument), NULL), process_kill);
    g_free(process_read_line(process));
    return process;
}

START_TEST(others_are_kept_out_but_not_the_next_worker)
{
    struct sim *sim = field_new(1, NULL);
    int port = open(sim_path(sim, 1), O_RDONLY | O_NOCTTY | O_CLOEXEC);
    struct device *device = device_new();
    if (geteuid() == 0) {
        device->uid = NOBODY;
        ck_assert_int_eq(chown(sim_path(sim, 1), NOBODY, NOBODY), 0);
    }
    device_run(device, ARGV("--device", sim_device(sim, 1)));
    await_reader(device, "searching");
    ck_assert(is_exclusive(port));
    ck_assert_int_eq(kill(device_worker(device), SIGKILL), 0);
    device_await_log(device, "died");
    await_reader(device, "searching");
    device_stop(device);
    ck_assert(!is_exclusive(port));
    close(port);
}
END_TEST

START_TEST(intruder_that_the_kernel_lets_in_is_named)
{
    if (!running_as_root())
        return;
    struct tap tap = tap_start(_i, NULL);
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    struct call *waiting = retrieve_data(ends.sender, "");
    int port = open(sim_path(tap.sim, tap.reader), O_RDWR | O_NOCTTY | O_CLOEXEC);
    const uint8_t power_down[] = {0, 0, 0xff, 3, 0xfd, 0xd4, 0x16, 0xf0, 0x26, 0};
    ck_assert_int_eq(write(port, power_down, sizeof power_down), sizeof power_down);
    close(port);
    ASSERT_CONTAINS(fails(waiting, "link-lost"), "another program opened");
    assert_next_tap_works(tap);
}
END_TEST

START_TEST(second_daemon_is_no_intruder)
{
    struct tap tap = tap_start(AS_INITIATOR, NULL);
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    struct device *second = device_start(tap.sim, tap.reader, "auto", NULL);
    device_await_log(second, "in use by another program");
    device_stop(second);
    tap_part(tap);
    ASSERT_CONTAINS(fails(retrieve_data(ends.sender, ""), "link-lost"), "hold the devices");
}
END_TEST

START_TEST(program_that_holds_a_silent_port_is_named)
{
    struct sim *sim = field_new(1, NULL);
    sim_do(sim, "fault 1 mute");
    struct process *holder =
        start_script("sh", "exec 3<\"$0\"; echo held; read -r x", sim_path(sim, 1));
    device_await_log(device_start(sim, 1, "auto", NULL), text("(sh, process %d)", holder->pid));
}
END_TEST

static const char *const wrong_settings[][2] = {
    {"acr122_usb:%s", "acr122_usb is no driver for a serial port"},
    {"pn53x_usb:%s", "pn53x_usb is no driver for a serial port"},
    {"pcsc:Some Reader 00", "write pcsc alone"},
    {"pn532_uart:%s:9600", "leave the speed out"},
};

START_TEST(wrong_setting_is_named)
{
    struct sim *sim = field_new(1, NULL);
    sim_do(sim, "fault 1 mute");
    g_autoptr(GString) setting = g_string_new(wrong_settings[_i][0]);
    g_string_replace(setting, "%s", sim_path(sim, 1), 1);
    struct device *device = device_new();
    device_run(device, ARGV("--device", setting->str));
    device_await_log(device, wrong_settings[_i][1]);
}
END_TEST

START_TEST(port_under_two_names_is_named_and_works)
{
    struct sim *sim = field_new(2, NULL);
    const char *alias = text("%s/alias", new_directory());
    ck_assert_int_eq(symlink(sim_path(sim, 1), alias), 0);
    struct device *device = device_start(sim, 1, "auto", ARGV("--device", alias));
    device_await_log(device, "is the same port as");
    establish(device->client, device_start(sim, 2, "target", NULL)->client, "sse", 2);
}
END_TEST

START_TEST(brltty_is_named_when_the_port_is_missing)
{
    const char *folder = new_directory(), *brltty = text("%s/brltty", folder);
    ck_assert_int_eq(symlink("/bin/sh", brltty), 0);
    start_script(brltty, "echo up; read -r x", NULL);
    struct device *device = device_new();
    device_run(device, ARGV("--device", text("%s/ttyUSB0", folder)));
    device_await_log(device, "brltty is running");
    ASSERT_CONTAINS(CTL_FAILS(device, "doctor --json", 5, "no-reader")->text, "\"brltty\"");
}
END_TEST

// The peer stops, so that our reader waits for its frame.
START_TEST(stopping_in_a_stalled_exchange_turns_the_field_off)
{
    struct tap tap = tap_start(_i, NULL);
    tap_finish(tap, tap_begin(tap));
    pid_t stalled = device_worker(tap.other);
    ck_assert_int_eq(kill(stalled, SIGSTOP), 0);
    unsigned before, after = sim_count(tap.sim, "exchanges");
    do {
        before = after;
        g_usleep(100 * G_TIME_SPAN_MILLISECOND); // longer than an initiator pauses in a channel
        after = sim_count(tap.sim, "exchanges");
    } while (after != before);
    device_stop(tap.own);
    const char *status = text("%s", sim_command(tap.sim, "status"));
    ck_assert_int_eq(kill(stalled, SIGCONT), 0);
    ASSERT_CONTAINS(status, text("%u=idle", tap.reader));
}
END_TEST

START_TEST(two_late_readers_link)
{
    struct pair pair = pair_start_with("auto", "auto", NULL);
    sim_do(pair.sim, "part");
    await_reader(pair.a, "searching");
    await_reader(pair.b, "searching");
    sim_do(pair.sim, "fault 1 late");
    sim_do(pair.sim, "fault 2 late");
    const char *patient = "'retry': <true>, 'timeout': <uint32 4294967295>";
    struct call *calls[] = {start_connect(pair.a->client, "sse", 2, patient),
                            start_connect(pair.b->client, "sse", 2, patient)};
    sim_do(pair.sim, "touch");
    // Each round is a matter of chance, so this waits longer than tests otherwise do.
    for (gint64 end = g_get_monotonic_time() + 50 * G_TIME_SPAN_SECOND;
         !calls[0]->reply && g_get_monotonic_time() < end; g_usleep(20000))
        client_settle(pair.a->client);
    succeeds(calls[0]);
    succeeds(calls[1]);
}
END_TEST

static int watch_openings(const char *path)
{
    int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    ck_assert_int_ge(inotify_add_watch(watch, path, IN_OPEN), 0);
    return watch;
}

static bool was_opened(int watch)
{
    struct inotify_event event;
    return read(watch, &event, sizeof event) > 0;
}

// The reader that is missing keeps the daemon scanning.
START_TEST(scan_leaves_an_optional_port_alone)
{
    if (!running_as_root() || !g_file_test("/etc/nfc", G_FILE_TEST_IS_DIR))
        return;
    struct sim *sim = field_new(1, NULL);
    const char *folder = new_directory(), *settings = text("%s/libnfc.conf", folder);
    write_file(settings, SPAN_TEXT(text(
                             "device.connstring = \"%s\"\ndevice.optional = true\n"
                             "device.connstring = \"pn532_uart:%s/spare\"\ndevice.optional = true\n"
                             "device.connstring = \"pn532_uart:%s/missing\"\n",
                             sim_device(sim, 1), folder, folder)));
    struct device *device = device_new();
    device->wrapper =
        ARGV("unshare", "--mount", "sh", "-c",
             "mount --bind \"$0\" /etc/nfc && exec env -u LIBNFC_DEVICE \"$@\"", folder);
    device_run(device, NULL);
    await_object(device->client, "Reader.State", "searching");
    ck_assert_uint_eq(list_objects(device->client, "Reader")->len, 2);
    int port = watch_openings(sim_path(sim, 1)), scans = watch_openings(settings);
    for (int scan = 0; scan < 2; scan++)
        WAIT_UNTIL(was_opened(scans), "a scan");
    ck_assert(!was_opened(port));
    close(port);
    close(scans);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("port");
    ADD_TEST(suite, others_are_kept_out_but_not_the_next_worker);
    add_tests(suite, intruder_that_the_kernel_lets_in_is_named, ROLE_COUNT);
    ADD_TEST(suite, second_daemon_is_no_intruder);
    ADD_TEST(suite, program_that_holds_a_silent_port_is_named);
    ADD_TABLE_TEST(suite, wrong_setting_is_named, wrong_settings);
    ADD_TEST(suite, port_under_two_names_is_named_and_works);
    ADD_TEST(suite, brltty_is_named_when_the_port_is_missing);
    add_tests(suite, stopping_in_a_stalled_exchange_turns_the_field_off, ROLE_COUNT);
    ADD_TEST(suite, two_late_readers_link);
    ADD_TEST(suite, scan_leaves_an_optional_port_alone);
    return suite;
}
