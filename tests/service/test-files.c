// The shipped files, as read by the programs that they are for.
#include "support/device.h"

#include <sys/stat.h>

static const char *output_of(const char *const *argv)
{
    char *output;
    int status = process_run(argv, ARGV("LC_ALL=C"), &output);
    ck_assert_msg(status == 0, "%s ended with status %d: %.900s", argv[0], status, output);
    return KEEP(output, g_free);
}

static const char *text_of(const char *path)
{
    return (const char *)read_file(path).data;
}

static const char *replaced(const char *string, const char *pattern, const char *replacement)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_MULTILINE, 0, NULL);
    return KEEP(g_regex_replace_literal(regex, string, -1, 0, replacement, 0, NULL), g_free);
}

START_TEST(unit_is_valid)
{
    // An unknown or misspelt setting is only a warning, which names the unit.
    const char *output = output_of(ARGV("systemd-analyze", "verify", "--man=no", UNIT_FILE));
    ck_assert_msg(!strstr(output, "nfcsecd.service"), "%.900s", output);
}
END_TEST

START_TEST(exposure_is_at_most_one_with_readers_allowed)
{
    const char *report = output_of(
        ARGV("systemd-analyze", "security", "--offline=true", "--threshold=10", UNIT_FILE));
    static const char *const classes[] = {"usb_device", "ttyUSB", "ttyACM",
                                          "ttyAMA",     "ttyS",   "spi"};
    for (size_t i = 0; i < G_N_ELEMENTS(classes); i++)
        ASSERT_CONTAINS(report, text("char-%s:rw", classes[i]));
    ck_assert_ptr_null(strstr(text_of(UNIT_FILE), "\nPrivateDevices="));
}
END_TEST

START_TEST(sysusers_makes_what_the_unit_names)
{
    const char *root = new_directory();
    ck_assert_int_eq(mkdir(text("%s/etc", root), 0755), 0);
    const char *file = SOURCE_DIRECTORY "/systemd/nfcsecd.sysusers";
    output_of(ARGV("systemd-sysusers", "--root", root, file));
    ASSERT_CONTAINS(text_of(text("%s/etc/passwd", root)), "nfcsecd:x:");
    static const char *const groups[] = {"nfcsec:x:", "dialout:x:", "plugdev:x:"};
    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++)
        ASSERT_CONTAINS(text_of(text("%s/etc/group", root)), groups[i]);
}
END_TEST

START_TEST(sample_settings_work_when_uncommented)
{
    const char *sample = text_of(SOURCE_DIRECTORY "/systemd/nfcsecd.conf");
    struct device *device = device_new();
    // The sample's ports may exist on this machine, so they are moved to where nothing is.
    const char *moved = replaced(sample, "= /dev/", text("= %s/", new_directory()));
    const char *settings = replaced(moved, "^#(?=\\w)", "");
    write_file(device->config_path, SPAN_TEXT(settings));
    device_run(device, NULL);
    ck_assert_uint_eq(list_objects(device->client, "Reader")->len, 2);
}
END_TEST

// Runs the unit's ExecReload= lines up to the first that fails, as systemd does. Returns the
// status.
static int reload_as_the_unit_does(const struct device *device, char **output)
{
    const char *script = replaced(text_of(UNIT_FILE), "^(?!ExecReload=).*|^ExecReload=", "");
    script = replaced(script, "(?<=--check-config)", text(" --config '%s'", device->config_path));
    return process_run(ARGV("sh", "-ec", script), ARGV(text("MAINPID=%d", device->process->pid)),
                       output);
}

START_TEST(reload_fails_for_a_wrong_file_only)
{
    struct device *device = device_start_alone();
    char *output;
    write_file(device->config_path, SPAN_TEXT("colour = blue\n"));
    ck_assert_int_eq(reload_as_the_unit_does(device, &output), 2);
    keep_with(output, g_free);
    ASSERT_CONTAINS(output, "nfcsecd.conf:1: unknown setting \"colour\"");

    write_file(device->config_path, SPAN_TEXT("role = target\n"));
    ck_assert_int_eq(reload_as_the_unit_does(device, &output), 0);
    g_free(output);
    device_await_log(device, "the configuration is reloaded");
}
END_TEST

START_TEST(installing_keeps_an_edited_configuration)
{
    const char *script = SOURCE_DIRECTORY "/systemd/install-config";
    const char *sample = SOURCE_DIRECTORY "/systemd/nfcsecd.conf";
    const char *root = new_directory(), *target = text("%s/etc/nfcsec/nfcsecd.conf", root);
    const char *const *install =
        ARGV("env", text("DESTDIR=%s", root), script, sample, "/etc/nfcsec/nfcsecd.conf");
    output_of(install);
    ck_assert(same_octets(read_file(target), read_file(sample)));
    write_file(target, SPAN_TEXT("role = target\n"));
    output_of(install);
    ck_assert_str_eq(text_of(target), "role = target\n");
}
END_TEST

static const struct {
    const char *program;
    const char *page;
} manuals[] = {
    {daemon_program, SOURCE_DIRECTORY "/man/nfcsecd.8"},
    {sim_program, SOURCE_DIRECTORY "/man/nfcsec-sim.1"},
};

START_TEST(man_page_has_every_flag)
{
    const char *help = output_of(ARGV(manuals[_i].program, "--help"));
    const char *page = replaced(text_of(manuals[_i].page), "\\\\-", "-");
    ASSERT_CONTAINS(help, "--version");
    for (const char *flag = help; (flag = strstr(flag, " --")); flag++)
        ASSERT_CONTAINS(page, text("%.*s", (int)strcspn(flag + 1, " =\n"), flag + 1));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("service files");
    ADD_TEST(suite, unit_is_valid);
    ADD_TEST(suite, exposure_is_at_most_one_with_readers_allowed);
    ADD_TEST(suite, sysusers_makes_what_the_unit_names);
    ADD_TEST(suite, sample_settings_work_when_uncommented);
    ADD_TEST(suite, reload_fails_for_a_wrong_file_only);
    ADD_TEST(suite, installing_keeps_an_edited_configuration);
    ADD_TABLE_TEST(suite, man_page_has_every_flag, manuals);
    return suite;
}
