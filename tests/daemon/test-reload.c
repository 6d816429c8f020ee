// Reloading the configuration, and what systemd is told.
#include "support/session.h"

#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static void reload_with(struct device *device, const char *content)
{
    write_file(device->config_path, SPAN_TEXT(content));
    ck_assert_int_eq(kill(device->process->pid, SIGHUP), 0);
}

static struct pair pair_configured_by_file(void)
{
    struct pair pair = {.sim = field_new(3, NULL)};
    pair.b = device_start(pair.sim, 2, "target", NULL);
    pair.a = device_new();
    write_file(pair.a->config_path,
               SPAN_TEXT(text("role = initiator\ndevice = %s\n", sim_device(pair.sim, 1))));
    device_run(pair.a, NULL);
    return pair;
}

START_TEST(reload_keeps_a_session_even_on_a_dropped_reader)
{
    struct pair pair = pair_configured_by_file();
    struct sessions ends = establish_channel(pair);
    reload_with(pair.a,
                text("device = %s\nnfcid3 = 00112233445566778899\n", sim_path(pair.sim, 3)));
    await_object(pair.a->client, "Reader.Device", sim_device(pair.sim, 3));
    assert_carries(ends.sender, ends.recipient, pattern(500, 1));

    sim_do(pair.sim, "part 1");
    assert_closes(ends.sender, "link-lost");
    WAIT_UNTIL(list_objects(pair.a->client, "Reader")->len == 1, "the dropped reader to go");
    assert_closes(ends.recipient, "link-lost");
    ends = establish_channel(pair);
    ck_assert_str_eq(hex(octets_of(entry(ends.recipient.info, "peer", "ay"))),
                     "00112233445566778899");
}
END_TEST

START_TEST(calls_for_a_reader_end_when_it_goes)
{
    struct pair pair = pair_configured_by_file();
    struct client *client = pair.a->client;
    const char *only =
        text("'timeout': <uint32 4294967295>, 'reader': <objectpath '%s'>", device_reader(pair.a));
    sim_do(pair.sim, "part 1");
    await_property(client, device_reader(pair.a), "Reader.State", "searching");
    struct call *bound[] = {
        start_connect(client, "sch", 2, only),
        call(client, MANAGER, "Manager.Pair", "('k', %@a{sv})", options_value(only)),
        call(client, MANAGER, "Manager.OpenDocument", "(%@a{sv},)",
             options_value(text("%s, 'can': <'123456'>", only))),
    };
    struct call *unbound = start_accept(client, "sse", 2, "");
    reload_with(pair.a, text("device = %s\n", sim_path(pair.sim, 3)));
    for (size_t i = 0; i < G_N_ELEMENTS(bound); i++)
        ASSERT_CONTAINS(fails(bound[i], "no-reader"), "has gone");
    start_connect(pair.b->client, "sse", 2, "'retry': <true>");
    succeeds(unbound);
}
END_TEST

START_TEST(bad_file_leaves_the_settings_as_they_were)
{
    struct pair pair = pair_configured_by_file();
    struct sessions ends = establish_channel(pair);
    reload_with(pair.a, "role = auto\ncolour = blue\n");
    device_await_log(pair.a, text("%s:2: unknown setting", pair.a->config_path));
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
    ck_assert_uint_eq(list_objects(pair.a->client, "Reader")->len, 1);
}
END_TEST

START_TEST(check_judges_the_file_beside_a_running_daemon)
{
    struct pair pair = pair_configured_by_file();
    struct sessions ends = establish_channel(pair);
    const char *const *check = ARGV(daemon_program, "--check-config", "--bus", pair.a->address,
                                    "--config", pair.a->config_path);
    char *output;
    ck_assert_int_eq(process_run(check, NULL, &output), 0);
    ck_assert_str_eq(KEEP(output, g_free), "");

    write_file(pair.a->config_path, SPAN_TEXT("role = auto\nbitrate = 9600\n"));
    ck_assert_int_eq(process_run(check, NULL, &output), 2);
    keep_with(output, g_free);
    ASSERT_CONTAINS(output, text("%s:2: \"9600\" is no valid bitrate", pair.a->config_path));
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
}
END_TEST

static bool notified(int socket, const char *part)
{
    char note[1024];
    for (ssize_t size; (size = recv(socket, note, sizeof note - 1, MSG_DONTWAIT)) > 0;) {
        note[size] = '\0';
        if (strstr(note, part))
            return true;
    }
    return false;
}

START_TEST(systemd_is_told_each_stage)
{
    struct sim *sim = field_new(1, NULL);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    g_strlcpy(address.sun_path, text("%s/notify", new_directory()), sizeof address.sun_path);
    int notes = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(notes, (struct sockaddr *)&address, sizeof address), 0);
    struct device *device = device_new();
    g_setenv("NOTIFY_SOCKET", address.sun_path, true);
    g_setenv("WATCHDOG_USEC", "2000000", true);
    device_run(device, ARGV("--device", sim_device(sim, 1)));

    WAIT_UNTIL(notified(notes, "READY=1"), "readiness");
    WAIT_UNTIL(notified(notes, "WATCHDOG=1"), "the watchdog to be fed");
    sim_do(sim, "unplug 1");
    WAIT_UNTIL(notified(notes, "is not there"), "a status with the problem");
    sim_do(sim, "plug 1");
    WAIT_UNTIL(notified(notes, "STATUS=Readers: 1 of 1 working"), "a status without it");
    reload_with(device, "");
    WAIT_UNTIL(notified(notes, "RELOADING=1"), "the reload to begin");
    WAIT_UNTIL(notified(notes, "READY=1"), "the reload to end");
    device_stop(device);
    ck_assert(notified(notes, "STOPPING=1"));
    close(notes);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("reload");
    ADD_TEST(suite, reload_keeps_a_session_even_on_a_dropped_reader);
    ADD_TEST(suite, calls_for_a_reader_end_when_it_goes);
    ADD_TEST(suite, bad_file_leaves_the_settings_as_they_were);
    ADD_TEST(suite, check_judges_the_file_beside_a_running_daemon);
    ADD_TEST(suite, systemd_is_told_each_stage);
    return suite;
}
