// The commands that only look: status, monitor and doctor.
#include "cli/ctl.h"
#include "cli/host.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

START_TEST(status_shows_readers_peers_and_sessions)
{
    struct pair pair = pair_start();
    struct session session = establish_channel(pair).sender;
    const char *peer = hex(octets_of(entry(session.info, "peer", "ay")));
    const char *status = CTL_OK(pair.a, "status")->text;
    ASSERT_CONTAINS(status, text("%s: linked (initiator)\n", sim_device(pair.sim, 1)));
    ASSERT_CONTAINS(status, text("peer %s: confirmed-sch, service sch, suite 2", peer));

    status = CTL_OK(pair.a, "status --json")->text;
    ck_assert_str_eq(json_at(status, "$.version"), "\"" NFCSEC_VERSION "\"");
    ck_assert_str_eq(json_at(status, "$.readers[*].state"), "\"linked\"");
    ck_assert_str_eq(json_at(status, "$.peers[*].peer"), text("\"%s\"", peer));
    ck_assert_str_eq(json_at(status, "$.sessions[*].path"), text("\"%s\"", session.path));
}
END_TEST

START_TEST(monitor_follows_a_tap_and_a_restart)
{
    struct pair pair = pair_start();
    struct run *plain = ctl_start(pair.a, "monitor"), *json = ctl_start(pair.a, "monitor --json");
    ctl_await_out(plain, "linked");
    ctl_await_out(json, "linked");
    establish_channel(pair);
    ctl_await_out(plain, "confirmed-sch");
    sim_do(pair.sim, "part");
    ctl_await_out(plain, "closed (link-lost)");
    ctl_await_out(json, "\"close_reason\":\"link-lost\"");
    device_stop(pair.a);
    ctl_await_out(json, "\"event\":\"removed\",\"type\":\"daemon\"");
    device_run(pair.a, ARGV("--device", sim_device(pair.sim, 1)));
    ctl_await_out(json, "\"event\":\"added\",\"type\":\"reader\"");

    ck_assert_int_eq(kill(json->process->pid, SIGINT), 0);
    g_auto(GStrv) lines = g_strsplit(ctl_succeeds(json)->text, "\n", 0);
    for (char **line = lines; **line; line++)
        ck_assert_str_ne(json_at(*line, "$.time"), "");
    ASSERT_CONTAINS(CTL_OK(pair.a, "monitor --timeout 0")->text, "present");
    CTL_FAILS(pair.a, "monitor >/dev/full", 12, "io-error");
}
END_TEST

START_TEST(doctor_passes_a_working_reader)
{
    struct device *device = device_start(field_new(1, NULL), 1, "initiator", NULL);
    ASSERT_CONTAINS(CTL_OK(device, "doctor")->text, "works");
    ck_assert_str_eq(json_at(CTL_OK(device, "doctor --json")->text, "$.ok"), "true");
}
END_TEST

START_TEST(doctor_names_what_is_missing)
{
    ASSERT_CONTAINS(CTL_FAILS(NULL, "doctor", 3, "no-bus")->text, "NFCSEC_BUS");
    ASSERT_CONTAINS(CTL_FAILS(device_new(), "doctor", 3, "no-daemon")->text, "start nfcsecd");
    const char *json = CTL_FAILS(device_start_alone(), "doctor --json", 5, "no-reader")->text;
    ck_assert_str_eq(json_at(json, "$.ok"), "false");
    ASSERT_CONTAINS(json_at(json, "$.findings[*].fix"), "plug the reader in");
}
END_TEST

START_TEST(doctor_names_a_mute_chip)
{
    int port = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    ck_assert(port >= 0 && unlockpt(port) == 0);
    struct device *device = device_new();
    device_run(device, ARGV("--device", text("pn532_uart:%s", ptsname(port))));
    ASSERT_CONTAINS(CTL_FAILS(device, "doctor", 5, "no-reader")->text, "Fix: check the wiring");
    close(port);
}
END_TEST

START_TEST(doctor_tells_a_stranger_how_to_be_allowed)
{
    if (!running_as_root())
        return;
    // The capability lets the stranger reach the build tree; the daemon looks only at the uid.
    const char *stranger = text("setpriv --reuid %u --regid %u --clear-groups --pdeathsig keep "
                                "--inh-caps +dac_override --ambient-caps +dac_override",
                                NOBODY, NOBODY);
    struct run *run = ctl_start_with(device_start_alone(), stranger, "doctor");
    ASSERT_CONTAINS(ctl_fails(run, 4, "not-authorized")->text, "usermod -aG nfcsec nobody");
}
END_TEST

static void put_file(const char *root, const char *path, const char *content)
{
    const char *whole = text("%s/%s", root, path);
    ck_assert_int_eq(g_mkdir_with_parents(KEEP(g_path_get_dirname(whole), g_free), 0755), 0);
    write_file(whole, SPAN_TEXT(content));
    ck_assert_int_eq(chmod(whole, 0660), 0);
}

static const char *examine(const struct host *host)
{
    g_autoptr(GPtrArray) findings = findings_new();
    host_examine(host, findings);
    const char *all = "";
    for (unsigned i = 0; i < findings->len; i++) {
        const struct finding *finding = findings->pdata[i];
        all = text("%s%s%c %s\n", all, finding->check,
                   finding->severity == SEVERITY_PROBLEM ? '!' : '?', finding->fix);
    }
    return all;
}

START_TEST(host_is_examined_for_rivals_and_ports)
{
    const char *root = new_directory();
    struct host host = {root, g_get_user_name(), ARGV("acr122_usb:001:002"), false};
    put_file(root, "proc/7/comm", "pcscd-like\n");
    put_file(root, "dev/ttyS0", "");
    ck_assert_str_eq(examine(&host), "");

    put_file(root, "proc/8/comm", "pcscd\n");
    put_file(root, "sys/module/pn533_usb/refcnt", "0\n");
    put_file(root, "dev/ttyUSB0", "");
    ASSERT_CONTAINS(examine(&host), "pn533_usb! Run \"sudo modprobe -r pn533_usb\"");
    ASSERT_CONTAINS(examine(&host), "pcscd!");
    ASSERT_CONTAINS(examine(&host), text("device = %s/dev/ttyUSB0", root));
    ck_assert_ptr_null(strstr(examine(&host), "port-group"));

    host.devices = ARGV("acr122_usb:001:002", "pcsc");
    ck_assert_ptr_null(strstr(examine(&host), "pcscd!"));

    ck_assert_int_eq(symlink("ttyUSB0", text("%s/dev/by-path:1.0-port0", root)), 0);
    host.devices = ARGV(text("pn532_uart:%s/dev/by-path:1.0-port0:115200", root));
    ck_assert_ptr_null(strstr(examine(&host), "serial-port"));
    host.reader_works = true;
    ck_assert_ptr_null(strchr(examine(&host), '!'));
}
END_TEST

static void put_daemon(const char *root, unsigned pid, uid_t user, const char *groups)
{
    put_file(root, text("proc/%u/status", pid),
             text("Name:\tnfcsecd\nUid:\t%u\t%u\nGid:\t%u\t%u\nGroups:\t%s\n", user, user, NOBODY,
                  NOBODY, groups));
}

START_TEST(no_group_is_advised_that_the_daemon_has)
{
    const char *root = new_directory(), *port = text("%s/dev/ttyUSB0", root);
    struct host host = {root, "nobody", ARGV(text("pn532_uart:%s", port)), false};
    gid_t group = getegid() != 0 ? getegid() : 1;
    put_file(root, "dev/ttyUSB0", "");
    ck_assert_int_eq(chown(port, geteuid(), group), 0);
    put_daemon(root, 5, geteuid(), ""); // not the service
    ck_assert_str_eq(examine(&host), "");

    put_daemon(root, 6, NOBODY, text("%u0 1%u ", group, group));
    ASSERT_CONTAINS(examine(&host), "port-group? Run \"sudo usermod -aG");
    put_daemon(root, 6, NOBODY, text("7 %u ", group));
    ck_assert_str_eq(examine(&host), "");

    ck_assert_int_eq(chmod(port, 0600), 0);
    ASSERT_CONTAINS(examine(&host), "port-group? Set GROUP=\"dialout\", MODE=\"0660\"");
}
END_TEST

START_TEST(doctor_blames_the_mode_of_a_port_whose_group_the_daemon_has)
{
    int port = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    ck_assert(port >= 0 && unlockpt(port) == 0);
    const char *path = text("%s", ptsname(port));
    struct device *device = device_new();
    if (device->uid == 0)
        device->uid = NOBODY;
    ck_assert_int_eq(chown(path, geteuid(), geteuid() == 0 ? NOBODY : getegid()), 0);
    ck_assert_int_eq(chmod(path, 0440), 0);
    device_run(device, ARGV("--device", path));
    const char *report = CTL_FAILS(device, "doctor", 5, "no-reader")->text;
    ASSERT_CONTAINS(report, "mode (0440) keep the daemon out");
    ck_assert_ptr_null(strstr(report, "add the daemon's user"));
    close(port);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("status");
    ADD_TEST(suite, status_shows_readers_peers_and_sessions);
    ADD_TEST(suite, monitor_follows_a_tap_and_a_restart);
    ADD_TEST(suite, doctor_passes_a_working_reader);
    ADD_TEST(suite, doctor_names_what_is_missing);
    ADD_TEST(suite, doctor_names_a_mute_chip);
    ADD_TEST(suite, doctor_tells_a_stranger_how_to_be_allowed);
    ADD_TEST(suite, host_is_examined_for_rivals_and_ports);
    ADD_TEST(suite, no_group_is_advised_that_the_daemon_has);
    ADD_TEST(suite, doctor_blames_the_mode_of_a_port_whose_group_the_daemon_has);
    return suite;
}
