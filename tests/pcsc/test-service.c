// pcscd and its readers as they come and go, its polkit, and what PC/SC readers cannot do.
#include "cli/ctl.h"
#include "daemon/system.h"
#include "pcsc/pcscd.h"

#include <stdio.h>
#include <unistd.h>

#define PCSCD_POLICY "org.debian.pcsc-lite.policy"
#define CANNOT_LINK "PC/SC readers cannot link with a peer"

static void await_reader(const struct device *device, const char *member, const char *value)
{
    await_property(device->client, device_reader(device), text("Reader.%s", member), value);
}

static struct document open_on(const struct device *device)
{
    return document_of(device->client, start_open(device->client, BY_MRZ));
}

static struct device *start_with_library(const char *library, const char *setting)
{
    struct device *device = device_new();
    device->wrapper = ARGV("env", text("LD_PRELOAD=%s", library),
                           "ASAN_OPTIONS=verify_asan_link_order=0", setting);
    device_run(device, ARGV("--device", "pcsc"));
    device->wrapper = NULL;
    return device;
}

START_TEST(pcscd_starts_later_and_restarts)
{
    if (!pcscd_isolate())
        return;
    struct virtual_card *card = passport_card_new(NULL, NULL);
    struct device *device = pcsc_device_start(NULL);
    await_reader(device, "ProblemToken", "missing");
    ASSERT_CONTAINS(fails(start_open(device->client, BY_MRZ ", " NO_WAIT), "no-reader"),
                    "pcscd is not running");
    struct call *opening = start_open(device->client, BY_MRZ);
    pcscd_start(NULL);
    card_lay(card, 0);
    struct document document = document_of(device->client, opening);

    pcscd_kill();
    assert_document_closes(document, "link-lost");
    ASSERT_CONTAINS(fails(start_read(document, "DG1"), "link-lost"), "pcscd");
    pcscd_start(NULL);
    await_reader(device, "State", "searching");

    pcscd_kill();
    await_reader(device, "ProblemToken", "missing");
    pcscd_start(NULL);
    card_lay(card, 1);
    read_content(open_on(device), "DG1");
}
END_TEST

START_TEST(readers_come_and_go)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    card_lay(passport_card_new(NULL, NULL), 1);
    const char *plugged = text("%s/plugged", new_directory());
    write_file(plugged, SPAN_EMPTY);
    struct device *device = start_with_library(LESSER_LIBRARY, text("PLUGGED=%s", plugged));
    await_reader(device, "Problem", "pcscd has no reader; plug one in");
    struct call *opening = start_open(device->client, BY_MRZ);

    ck_assert_int_eq(truncate(plugged, 1), 0);
    await_reader(device, "Name", "Desk 00 00");
    pid_t worker = device_worker(device);
    ck_assert_int_eq(truncate(plugged, 2), 0);
    close_document(document_of(device->client, opening));
    await_reader(device, "Name", "Desk 00 00, Desk 00 01");
    ck_assert_int_eq(truncate(plugged, 1), 0);
    await_reader(device, "Name", "Desk 00 00");
    ck_assert_int_eq(device_worker(device), worker);
    ck_assert_int_eq(truncate(plugged, 0), 0);
    await_reader(device, "ProblemToken", "missing");
}
END_TEST

START_TEST(reader_without_extended_apdus_is_named)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    card_lay(passport_card_new("gm:aes-128:2", NULL), 0);
    const char *plugged = text("%s/plugged", new_directory());
    write_file(plugged, SPAN_TEXT("1"));
    struct device *device = start_with_library(LESSER_LIBRARY, text("PLUGGED=%s", plugged));
    ASSERT_CONTAINS(fails(start_open(device->client, BY_MRZ), "link-lost"),
                    "\"Desk 00 00\" did not carry an extended APDU");
    succeeds(start_open(device->client, BY_MRZ ", 'method': <'bac'>"));
}
END_TEST

START_TEST(worker_is_confined)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    card_lay(passport_card_new(NULL, NULL), 0);
    const char *folder = new_directory();
    write_file(text("%s/key", folder), SPAN_TEXT("secret"));
    struct device *device = start_with_library(INTRUDER_LIBRARY, text("INTRUDER=%s", folder));
    read_content(open_on(device), "DG1");
    ASSERT_CONTAINS(device_log(device), "intruder: done");
    ck_assert_msg(!strstr(device_log(device), "WORKED"), "%s", device_log(device));
    await_reader(device, "Confinement", "seccomp");
}
END_TEST

START_TEST(no_peer_is_waited_for)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct device *device = pcsc_device_start(NULL);
    const char *for_ever = "'timeout': <uint32 4294967295>";
    ASSERT_CONTAINS(fails(start_connect(device->client, "sse", 2, for_ever), "no-reader"),
                    CANNOT_LINK);
    ASSERT_CONTAINS(fails(start_accept(device->client, "sch", 2, for_ever), "no-reader"),
                    CANNOT_LINK);
    const char *const commands[] = {"secret", "pair friend", "listen true"};
    succeeds(add_key(device->client, "mine", pattern(16, 1), ""));
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        const char *said = CTL_FAILS(device, commands[i], 5, "no-reader")->err;
        ASSERT_CONTAINS(said, "no-reader: " CANNOT_LINK);
        ck_assert_ptr_null(strstr(said, "waiting"));
    }
    const char *findings = CTL_OK(device, "doctor")->text;
    ASSERT_CONTAINS(findings, CANNOT_LINK);
    ck_assert_ptr_null(strstr(findings, "disable"));
}
END_TEST

START_TEST(other_reader_links_beside_it)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    card_lay(passport_card_new(NULL, NULL), 0);
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start(sim, 1, "initiator", ARGV("--device", "PCSC"));
    struct device *peer = device_start(sim, 2, "target", NULL);
    struct document document = open_on(device);
    establish(device->client, peer->client, "sse", 2);
    read_content(document, "DG1");
    const char *on_pcsc =
        text("'reader': <objectpath '%s'>", await_object(device->client, "Reader.Device", "pcsc"));
    ASSERT_CONTAINS(fails(start_connect(device->client, "sse", 2, on_pcsc), "no-reader"),
                    CANNOT_LINK);

    // A working pcscd does not hide that the reader which could link is missing.
    device = device_new();
    device_run(device, ARGV("--device", "pcsc", "--device", text("%s/absent", new_directory())));
    await_object(device->client, "Reader.State", "searching");
    ASSERT_CONTAINS(fails(start_connect(device->client, "sse", 2, NO_WAIT), "no-reader"), "absent");
}
END_TEST

static const char only_the_list[] =
    "polkit.addRule(function (action) {"
    "  if (action.id === 'org.debian.pcsc-lite.access_card') return polkit.Result.NO; });";

// Without the shipped rule, with it, and with an administrator's before it.
START_TEST(polkit_admits_the_daemon_by_the_shipped_rule)
{
    if (!running_as_root() || !pcscd_isolate())
        return;
    if (!pcscd_knows_polkit()) {
        puts("skipped: this pcscd does not ask polkit");
        return;
    }
    struct span policy = read_file("/usr/share/polkit-1/actions/" PCSCD_POLICY);
    if (!enter_invented_machine())
        return;
    put("/usr/share/polkit-1/actions", PCSCD_POLICY, policy);
    if (_i > 0)
        put("/usr/share/polkit-1/rules.d", "50-nfcsecd-pcsc.rules", read_file(RULES_FILE));
    if (_i > 1)
        put("/etc/polkit-1/rules.d", "10-no-cards.rules", SPAN_TEXT(only_the_list));
    struct device *device = machine_start().device;
    pcscd_start(device->address);
    card_lay(passport_card_new(NULL, NULL), 0);
    device_stop(device);
    device_run(device, ARGV("--device", "pcsc"));
    if (_i == 0) {
        await_reader(device, "ProblemToken", "permission-denied");
        device_await_log(device, "50-nfcsecd-pcsc.rules");
    } else if (_i == 1) {
        read_content(open_on(device), "DG1");
    } else {
        await_reader(device, "State", "searching");
        ASSERT_CONTAINS(
            fails(start_open(device->client, BY_MRZ ", 'timeout': <uint32 3000>"), "no-reader"),
            "access_card");
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("service");
    ADD_TEST(suite, pcscd_starts_later_and_restarts);
    ADD_TEST(suite, readers_come_and_go);
    ADD_TEST(suite, reader_without_extended_apdus_is_named);
    ADD_TEST(suite, worker_is_confined);
    ADD_TEST(suite, no_peer_is_waited_for);
    ADD_TEST(suite, other_reader_links_beside_it);
    add_tests(suite, polkit_admits_the_daemon_by_the_shipped_rule, 3);
    return suite;
}
