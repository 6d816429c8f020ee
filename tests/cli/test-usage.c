// The command line, the exit statuses that need no peer, completion and translations.
#include "cli/ctl.h"

#include <unistd.h>

#define KEY "000102030405060708090a0b0c0d0e0f"

static const struct {
    const char *words, *cause;
} misuses[] = {
    {"", "command is missing"},
    {"key", "command is missing"},
    {"key", "Commands:\n  key add NAME"},
    {"key frobnicate", "  key remove NAME"},
    {"secret --lable x", "no option --lable; see \"nfcsecctl secret --help\""},
    {"key add k -x", "no option -x; see \"nfcsecctl key add --help\""},
    {"pipe --key", "--key needs a value; see \"nfcsecctl pipe --help\""},
    {"--key k pipe", "come after its name"},
    {"secret --key a/b", "without a slash"},
    {"close", "--all"},
    {"close 1 --all", "either"},
    {"frobnicate", "no command"},
    {"key frobnicate", "no command"},
    {"--nope status", "--nope"},
    {"status --raw", "--raw"},
    {"status more", "wrong number"},
    {"pair", "wrong number"},
    {"secret --timeout", "--timeout"},
    {"secret --timeout -1", "seconds"},
    {"--timeout 1,5 secret", "seconds"},
    {"secret --timeout 99999999999", "seconds"},
    {"secret --suite two", "whole number"},
    {"pipe --suite 2 --key k", "means suite 4"},
    {"secret --length 0", "whole number"},
    {"secret --length 8161", "whole number"},
    {"secret --raw --base64", "choose one"},
    {"--json secret --raw", "choose one"},
    {"key generate --replace", "without a name"},
    {"key add name " KEY, "never taken as an argument"},
    {"key add " KEY, "never taken as an argument"},
};

START_TEST(misuse_is_named_before_the_bus_is_needed)
{
    struct run *run = CTL_FAILS(NULL, misuses[_i].words, 2, "invalid-argument");
    ASSERT_CONTAINS(run->err, misuses[_i].cause);
    ck_assert_ptr_null(strstr(run->err, KEY));
    ck_assert_str_eq(run->text, "");
}
END_TEST

START_TEST(help_and_version_go_to_standard_output)
{
    ASSERT_CONTAINS(CTL_OK(NULL, "--help")->text, "key generate [NAME]");
    ASSERT_CONTAINS(CTL_OK(NULL, "key --help")->text, "key remove NAME");
    ASSERT_CONTAINS(CTL_OK(NULL, "secret --help")->text, "--label");
    ASSERT_CONTAINS(CTL_OK(NULL, "help key add")->text, "--peer");
    ck_assert_str_eq(CTL_OK(NULL, "--version")->text, "nfcsecctl " NFCSEC_VERSION "\n");
}
END_TEST

START_TEST(common_options_work_in_every_place)
{
    const char *options = text("--json --timeout 1 --bus '%s'", device_start_alone()->address);
    const char *const *lines = ARGV(text("%s key list", options), text("key %s list", options),
                                    text("key list %s", options));
    for (; *lines; lines++)
        ck_assert_str_eq(CTL_OK(NULL, *lines)->text, "{\"keys\":[]}\n");
}
END_TEST

START_TEST(missing_bus_and_missing_daemon_are_told_apart)
{
    CTL_FAILS(NULL, "status", 3, "no-bus");
    CTL_FAILS(device_new(), "status", 3, "no-daemon");
}
END_TEST

START_TEST(failed_write_is_an_error)
{
    CTL_FAILS(NULL, "key generate >/dev/full", 12, "io-error");
    CTL_FAILS(device_start_alone(), "status >&-", 12, "io-error");
}
END_TEST

START_TEST(escape_sequence_does_not_reach_the_terminal)
{
    ASSERT_CONTAINS(CTL_FAILS(NULL, "'a\033[2J\nb'", 2, "invalid-argument")->err, "a?[2J?b");
}
END_TEST

START_TEST(raw_secret_is_refused_on_a_terminal)
{
    int master;
    struct run *run = ctl_start_on_terminal(NULL, "secret --raw", &master);
    terminal_await(master, "redirect standard output");
    ck_assert_int_eq(ctl_end(run)->status, 2);
}
END_TEST

START_TEST(german_leaves_tokens_and_json_alone)
{
    const char *german = in_german();
    struct run *run = ctl_fails(ctl_start_with(NULL, german, "pair"), 2, "invalid-argument");
    ASSERT_CONTAINS(run->err, "Aufruf");
    struct device *device = device_start_alone();
    ASSERT_CONTAINS(ctl_end(ctl_start_with(device, german, "doctor"))->text, "nfcsecd läuft");
    device_stop(device);
    ck_assert_str_eq(ctl_end(ctl_start_with(device, german, "doctor --json"))->text,
                     ctl_end(ctl_start(device, "doctor --json"))->text);
    ck_assert_str_ne(ctl_end(ctl_start_with(device, german, "status"))->err,
                     ctl_end(ctl_start(device, "status"))->err);
}
END_TEST

static const char *complete(const char *words)
{
    const char *script = "source \"$0\"; COMP_LINE=\"nfcsecctl $2\" COMP_WORDS=(\"$1\"); "
                         "COMP_POINT=${#COMP_LINE}; _nfcsecctl; echo -n \"${COMPREPLY[*]}\"";
    char *output;
    ck_assert_int_eq(
        process_run(ARGV("bash", "-c", script, COMPLETION, ctl_program, words), NULL, &output), 0);
    return KEEP(output, g_free);
}

START_TEST(bash_completes_commands_and_key_names)
{
    struct device *device = device_start_alone();
    CTL_OK(device, "key generate 'my door'");
    ck_assert_str_eq(complete("--json p"), "pipe pair");
    ck_assert_str_eq(complete("key --timeout 5 g"), "generate");
    ck_assert_str_eq(complete("listen --max-time 5 "), "--");
    ASSERT_CONTAINS(complete("listen -- printen"), "printenv");
    ck_assert_str_eq(complete(text("--bus %s pipe --key m", device->address)), "my\\ door");
}
END_TEST

static const char *const commands[] = {
    "status",        "monitor",      "secret",   "pipe",       "pair",
    "key add",       "key generate", "key list", "key remove", "doctor",
    "document read", "close",        "send",     "receive",    "listen",
};

START_TEST(completion_and_man_page_know_every_option)
{
    const char *offered = complete(text("%s --", commands[_i]));
    g_autoptr(GString) page = g_string_new((const char *)read_file(MAN_PAGE).data);
    g_string_replace(page, "\\-", "-", 0);
    const char *help = strstr(CTL_OK(NULL, text("%s --help", commands[_i]))->text, "Options:");
    ck_assert_ptr_nonnull(help);
    for (const char *next = help; (next = strstr(next, "\n  --")); next += 3) {
        const char *option = text("%.*s", (int)strcspn(next + 3, "= "), next + 3);
        ASSERT_CONTAINS(offered, option);
        ASSERT_CONTAINS(page->str, option);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("usage");
    ADD_TABLE_TEST(suite, misuse_is_named_before_the_bus_is_needed, misuses);
    ADD_TEST(suite, help_and_version_go_to_standard_output);
    ADD_TEST(suite, common_options_work_in_every_place);
    ADD_TEST(suite, missing_bus_and_missing_daemon_are_told_apart);
    ADD_TEST(suite, failed_write_is_an_error);
    ADD_TEST(suite, escape_sequence_does_not_reach_the_terminal);
    ADD_TEST(suite, raw_secret_is_refused_on_a_terminal);
    ADD_TEST(suite, german_leaves_tokens_and_json_alone);
    ADD_TEST(suite, bash_completes_commands_and_key_names);
    ADD_TABLE_TEST(suite, completion_and_man_page_know_every_option, commands);
    return suite;
}
