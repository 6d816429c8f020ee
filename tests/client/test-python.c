// The library from Python: scenarios.py, the snippets of docs/library.md, and Ctrl-C.
#include "client/library.h"
#include "support/desk.h"

#include <signal.h>

#define PYTHON "/usr/bin/python3"

static const char script[] = SOURCE_DIRECTORY "/tests/client/scenarios.py";
static const char nfcsecctl[] = LIBRARY_DIRECTORY "/../nfcsecctl";

static const char *const scenarios[] = {
    "options_are_properties",
    "client_is_initable",
    "models_and_bindings_follow_the_daemon",
    "notify_keeps_nothing_alive",
    "messages_are_bytes_and_old_programs_work",
    "with_ends_a_session",
    "ctrl_c_withdraws_the_call",
    "transfer_notifies",
    "derives_the_key_of_nfcsecctl",
    "every_blocking_call_is_overridden",
};

static struct process *start_python(const struct device *device, const char *const *argv)
{
    const char *const *environment =
        ARGV(text("NFCSEC_BUS=%s", device->address), "GI_TYPELIB_PATH=" LIBRARY_DIRECTORY,
             "LD_LIBRARY_PATH=" LIBRARY_DIRECTORY, "PYTHONPATH=" LIBRARY_DIRECTORY,
             "PYTHONUNBUFFERED=1", "G_DEBUG=fatal-criticals");
    // A test that runs in the background would pass on that Ctrl-C is ignored.
    ck_assert(signal(SIGINT, SIG_DFL) != SIG_ERR);
    return process_start(
        argv, &(struct process_options){.environment = environment, .merge_stderr = true});
}

static const char *output_of(struct process *process, int status)
{
    const char *output = KEEP(process_read_all(process), g_free);
    ck_assert_msg(process_wait(process) == status, "it said: %.1500s", output);
    return output;
}

START_TEST(scenario_holds)
{
    struct pair pair = pair_start();
    struct process *python =
        start_python(pair.a, ARGV(PYTHON, script, scenarios[_i], nfcsecctl, new_directory(),
                                  pair.a->address, pair.b->address));
    const char *line = KEEP(process_read_line(python), g_free);
    if (g_strcmp0(line, "stop the daemon") == 0)
        device_stop(pair.a);
    else
        ck_assert_msg(!line, "%s\n%.1500s", line, process_read_all(python));
    ck_assert_str_eq(output_of(python, 0), "");
}
END_TEST

START_TEST(document_has_properties_and_bytes)
{
    struct desk desk = desk_start("");
    struct process *python = start_python(
        desk.device, ARGV(PYTHON, script, tcase_name(), "", "", desk.device->address, ""));
    process_write(python, desk_mrz(desk));
    process_close_input(python);
    ck_assert_str_eq(output_of(python, 0), "");
}
END_TEST

// The first Python block under that heading.
static const char *snippet(const char *heading)
{
    const char *page = (const char *)read_file(SOURCE_DIRECTORY "/docs/library.md").data;
    const char *section = strstr(page, text("\n## %s\n", heading));
    ck_assert_ptr_nonnull(section);
    const char *start = strstr(section, "```python\n");
    ck_assert_ptr_nonnull(start);
    start += strlen("```python\n");
    return text("%.*s", (int)(strstr(start, "```") - start), start);
}

static const char *const for_both[][2] = {
    {"A channel", "hello"},
    {"A secret", "32 octets, check value "},
};

START_TEST(snippet_runs_on_both_devices)
{
    struct pair pair = pair_start();
    const char *const *argv = ARGV(PYTHON, "-c", snippet(for_both[_i][0]));
    struct process *a = start_python(pair.a, argv);
    const char *output = output_of(start_python(pair.b, argv), 0);
    ASSERT_CONTAINS(output, for_both[_i][1]);
    ck_assert_str_eq(output_of(a, 0), output);
}
END_TEST

START_TEST(snippet_watches_the_readers)
{
    struct device *device = device_start_alone();
    struct process *python = start_python(device, ARGV(PYTHON, "-c", snippet("In a main loop")));
    g_free(process_await_line(python, "unavailable"));
    process_kill(python);
}
END_TEST

START_TEST(snippet_tells_errors_apart)
{
    const char *const *argv = ARGV(PYTHON, "-c", snippet("Errors"));
    ck_assert_str_eq(output_of(start_python(pair_start().a, argv), 0), "Nobody came\n");
    ASSERT_CONTAINS(output_of(start_python(device_new(), argv), 0), "no-daemon: ");
}
END_TEST

START_TEST(snippet_receives_a_file)
{
    struct pair pair = pair_start();
    const char *path = text("%s/name", new_directory()), *inbox = new_directory();
    write_file(path, pattern(100, 1));
    struct process *python = start_python(pair.a, ARGV(PYTHON, "-c", snippet("A file"), inbox));
    output_of(start_python(pair.b, ARGV(nfcsecctl, "send", path)), 0);
    ASSERT_CONTAINS(output_of(python, 0), text("100%%\n%s/name\n", inbox));
}
END_TEST

START_TEST(snippet_reads_a_passport)
{
    struct desk desk = desk_start("");
    struct process *python = start_python(desk.device, ARGV(PYTHON, "-c", snippet("A passport")));
    process_write(python, desk_mrz(desk));
    process_close_input(python);
    ASSERT_CONTAINS(output_of(python, 0), " is genuine");
}
END_TEST

static const int daemon_signals[] = {SIGCONT, SIGSTOP};

START_TEST(ctrl_c_stops_the_example_even_if_the_daemon_hangs)
{
    struct pair pair = pair_start();
    struct process *python = start_python(pair.a, ARGV(SOURCE_DIRECTORY "/examples/greet.py"));
    device_await_log(pair.b, "nobody here accepted");
    kill(pair.a->process->pid, daemon_signals[_i]);
    kill(python->pid, SIGINT);
    ck_assert_str_eq(output_of(python, 128 + SIGINT), "");
    kill(pair.a->process->pid, SIGCONT);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("python");
    ADD_TABLE_TEST(suite, scenario_holds, scenarios);
    ADD_TEST(suite, document_has_properties_and_bytes);
    ADD_TABLE_TEST(suite, snippet_runs_on_both_devices, for_both);
    ADD_TEST(suite, snippet_watches_the_readers);
    ADD_TEST(suite, snippet_tells_errors_apart);
    ADD_TEST(suite, snippet_receives_a_file);
    ADD_TEST(suite, snippet_reads_a_passport);
    ADD_TABLE_TEST(suite, ctrl_c_stops_the_example_even_if_the_daemon_hangs, daemon_signals);
    return suite;
}
