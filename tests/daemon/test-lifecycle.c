// Flags, the configuration file, and how the daemon starts and stops.
#include "support/session.h"

#include <errno.h>
#include <signal.h>

START_TEST(bad_flags)
{
    // The flag, its value, and what the complaint must name.
    static const char *const mistakes[][3] = {
        {"--role", "boss", "boss"},
        {"--bitrate", "848", "848"},
        {"--max-frame", "15", "16"},
        {"--max-frame", "251", "250"},
        {"--max-frame", "many", "many"},
        {"--nfcid3", "0011", "10"},
        {"--nfcid3", "zz112233445566778899", "nfcid3"},
        {"--frobnicate", NULL, "frobnicate"},
        {"stray", NULL, "stray"},
        {"--role", NULL, "role"},
    };
    struct device *device = device_new();
    for (size_t i = 0; i < G_N_ELEMENTS(mistakes); i++) {
        write_file(device->log_path, SPAN_EMPTY);
        ck_assert_int_eq(device_run_to_end(device, ARGV(mistakes[i][0], mistakes[i][1])), 2);
        ASSERT_CONTAINS(device_log(device), mistakes[i][2]);
    }
}
END_TEST

START_TEST(help_and_version)
{
    struct device *device = device_new();
    ck_assert_int_eq(device_run_to_end(device, ARGV("--help")), 0);
    ck_assert_int_eq(device_run_to_end(device, ARGV("--version")), 0);
    for (const char *const *part = ARGV("--bus", "--device", "--role", "--bitrate", "--max-frame",
                                        "--nfcid3", "--state-dir", "--config", NFCSEC_VERSION);
         *part; part++)
        ASSERT_CONTAINS(device_log(device), *part);
}
END_TEST

static void assert_start_fails(struct device *device, const char *named)
{
    int status = device_run_to_end(device, ARGV("--device", text("%s/absent", new_directory())));
    ck_assert_msg(status == 1 || status == 2, "ended with status %d", status);
    ASSERT_CONTAINS(device_log(device), named);
}

START_TEST(bus_that_is_not_there)
{
    struct device *device = device_new();
    device->address = text("unix:path=%s/no-bus", new_directory());
    assert_start_fails(device, "no-bus");
}
END_TEST

START_TEST(name_already_taken)
{
    struct device *first = device_start_alone();
    struct device *second = device_new();
    second->address = first->address;
    assert_start_fails(second, BUS_NAME);
    client_settle(first->client);
}
END_TEST

START_TEST(configuration_file_that_is_not_there)
{
    struct device *device = device_new();
    device->config_path = text("%s/missing.conf", new_directory());
    assert_start_fails(device, "missing.conf");
}
END_TEST

START_TEST(nfcid3_as_people_type_it)
{
    struct sim *sim = field_new(2, NULL);
    device_start(sim, 2, "target", ARGV("--nfcid3", "AA:BB:cc:dd:00:11:22:33:44:55"));
    struct client *client = device_start(sim, 1, "initiator", NULL)->client;
    const char *session = await_object(client, "Session.State", "idle");
    ck_assert_str_eq(hex(octets_of(property(client, session, "Session.Peer"))),
                     "aabbccdd001122334455");
}
END_TEST

static const bool stop_initiator[] = {true, false};

START_TEST(sigterm_with_everything_in_use)
{
    struct pair pair = pair_start();
    struct device *device = stop_initiator[_i] ? pair.a : pair.b;
    struct device *other = stop_initiator[_i] ? pair.b : pair.a;
    struct sessions ends = establish(device->client, other->client, "sch", 2);
    succeeds(send_data(ends.sender, pattern(5, 1)));
    struct call *retrieve = retrieve_data(ends.sender, "");
    struct call *accept = start_accept(device->client, "sse", 2, "'bind-to-connection': <true>");
    pid_t worker = device_worker(device);

    device_stop(device);
    ck_assert(kill(worker, 0) < 0 && errno == ESRCH);
    ck_assert(g_str_has_prefix(outcome(retrieve), BUS_NAME ".Error."));
    ck_assert(g_str_has_prefix(outcome(accept), BUS_NAME ".Error."));
    await_property(other->client, ends.recipient.path, "Session.State", "closed");
    assert_retrieves(ends.recipient, pattern(5, 1));

    // The reader was left in a state that the next daemon can use.
    device_run(device, ARGV("--device", sim_device(pair.sim, stop_initiator[_i] ? 1 : 2)));
    establish_channel(pair);
}
END_TEST

START_TEST(sigterm_with_a_hung_worker)
{
    struct device *device = device_start(field_new(1, NULL), 1, "target", NULL);
    await_object(device->client, "Reader.State", "searching");
    pid_t worker = device_worker(device);
    ck_assert_int_eq(kill(worker, SIGSTOP), 0);
    device_stop(device);
    ck_assert(kill(worker, 0) < 0 && errno == ESRCH);
}
END_TEST

START_TEST(killed_daemon_leaves_its_reader_free)
{
    struct pair pair = pair_start();
    await_object(pair.b->client, "Reader.State", "linked");
    process_kill(g_steal_pointer(&pair.b->process));
    device_run(pair.b, ARGV("--device", sim_device(pair.sim, 2), "--role", "target"));
    await_object(pair.b->client, "Session.State", "idle");
    establish_channel(pair);
}
END_TEST

START_TEST(flags_override_the_configuration_file)
{
    struct sim *sim = field_new(3, NULL);
    struct device *other = device_start(sim, 2, "auto", NULL);
    struct device *device = device_new();
    // As an editor on Windows saves it.
    const char *content =
        text("\xef\xbb\xbf# the door\r\n[nfcsecd]\r\ndevice = %s\r\n"
             "Role=Initiator\r\nbitrate = 424\r\nnfcid3 = 00112233445566778899\r\n",
             sim_path(sim, 1));
    write_file(device->config_path, SPAN_TEXT(content));
    device_run(device, NULL);
    GVariant *info = establish(other->client, device->client, "sse", 2).sender.info;
    ck_assert_str_eq(hex(octets_of(entry(info, "peer", "ay"))), "00112233445566778899");
    ASSERT_CONTAINS(KEEP(sim_trace(sim, "activation"), g_strfreev)[0],
                    "initiator=1 target=2 rate=424");

    device_stop(device);
    device_run(device, ARGV("--device", sim_device(sim, 3), "--role", "target"));
    sim_await_status(sim, "3=target:2");
    ck_assert_uint_eq(list_objects(device->client, "Reader")->len, 1);
}
END_TEST

START_TEST(bad_line_in_the_configuration_file)
{
    struct device *device = device_new();
    for (const char *const *line = ARGV("rolle = target", "role = boss", "role", "[other]"); *line;
         line++) {
        const char *content = text("bitrate = 212\n%s\n", *line);
        write_file(device->config_path, SPAN_TEXT(content));
        write_file(device->log_path, SPAN_EMPTY);
        assert_start_fails(device, "nfcsecd.conf:2:");
    }
}
END_TEST

START_TEST(without_a_device_libnfc_names_the_reader)
{
    struct sim *sim = field_new(2, NULL);
    struct device *other = device_start(sim, 2, "target", NULL);
    struct device *device = device_new();
    g_setenv("LIBNFC_DEVICE", sim_device(sim, 1), TRUE);
    device_run(device, NULL);
    establish(device->client, other->client, "sse", 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("lifecycle");
    ADD_TEST(suite, bad_flags);
    ADD_TEST(suite, help_and_version);
    ADD_TEST(suite, bus_that_is_not_there);
    ADD_TEST(suite, name_already_taken);
    ADD_TEST(suite, configuration_file_that_is_not_there);
    ADD_TEST(suite, nfcid3_as_people_type_it);
    ADD_TABLE_TEST(suite, sigterm_with_everything_in_use, stop_initiator);
    ADD_TEST(suite, sigterm_with_a_hung_worker);
    ADD_TEST(suite, killed_daemon_leaves_its_reader_free);
    ADD_TEST(suite, flags_override_the_configuration_file);
    ADD_TEST(suite, bad_line_in_the_configuration_file);
    ADD_TEST(suite, without_a_device_libnfc_names_the_reader);
    return suite;
}
