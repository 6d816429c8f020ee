// Flags, commands, and the ways in which commands arrive.
#include "sim/host.h"
#include "support/main.h"

#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

static void expect_line(struct process *process, const char *expected)
{
    g_autofree char *line = process_read_line(process);
    ck_assert_pstr_eq(line, expected);
}

START_TEST(commands_work_as_people_type_them)
{
    struct sim *sim = sim_start(2, ARGV("--apart"));
    ck_assert_str_eq(sim_command(sim, "\xef\xbb\xbfstatus"), "ok 1=apart 2=apart");
    sim_do(sim, "\n  \n Touch \t 2 \r");
    sim_do(sim, "UNPLUG 1");
    sim_do(sim, "unplug 1");
    sim_do(sim, "Fault  2 \t MUTE");
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=unplugged 2=idle");
    ck_assert(g_str_has_prefix(sim_command(sim, "help"), "ok part [N], "));
    sim_stop(sim);
}
END_TEST

START_TEST(bad_command_is_explained_and_changes_nothing)
{
    g_autofree char *long_line = g_strdup_printf("part%5000s", "1");
    const char *const cases[][2] = {
        {"prat", "unknown command 'prat'"},
        {"\x1b[2J", "error: "},
        {"part 0", "from 1 to 2"},
        {"part 3", "from 1 to 2"},
        {"part -1", "from 1 to 2"},
        {"part 1 2", "from 1 to 2"},
        {"unplug", "as in 'unplug 1'"},
        {"quit now", "takes no argument"},
        {"part after x", "number of exchanges"},
        {"fault mute", "as in 'fault 1 mute'"},
        {"fault 1", "one of: bad-checksum, "},
        {"mend 1 deaf", "unknown fault 'deaf'"},
        {"speed", "as in 'speed 1 460800'"},
        {"speed 1", "one of: 9600, "},
        {"speed 1 460801", "no speed '460801'"},
        {"restart", "as in 'restart 1'"},
        {long_line, "over 256 octets"},
    };
    struct sim *sim = sim_start(2, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        const char *answer = sim_command(sim, cases[i][0]);
        ck_assert_msg(g_str_has_prefix(answer, "error: ") && strstr(answer, cases[i][1]) &&
                          !strchr(answer, '\x1b'),
                      "case %zu: %s", i, answer);
    }
    ck_assert_str_eq(sim_command(sim, "status"), "ok 1=idle 2=idle");
    sim_stop(sim);
}
END_TEST

START_TEST(end_of_input_does_not_stop_it)
{
    struct sim *sim = sim_start(32, NULL);
    process_write(sim->process, "part");
    process_close_input(sim->process);
    expect_line(sim->process, "ok");
    int host = host_open(sim, 32);
    host_ping(host);
    close(host);
    sim_stop(sim);
}
END_TEST

START_TEST(quit_and_sigint_stop_it_cleanly)
{
    struct process *process = process_start(ARGV(sim_program, "--readers=1"), NULL);
    g_free(process_await_line(process, "pn532_uart:/dev/pts/"));
    if (_i == 0) {
        process_write(process, "quit\nstatus\n");
        expect_line(process, "ok");
    } else {
        ck_assert_int_eq(kill(process->pid, SIGINT), 0);
    }
    expect_line(process, NULL);
    ck_assert_int_eq(process_wait(process), 0);
}
END_TEST

START_TEST(fifo_serves_one_writer_after_another)
{
    g_autofree char *folder = g_dir_make_tmp("nfcsec-sim-XXXXXX", NULL);
    g_autofree char *fifo = g_build_filename(folder, "control", NULL);
    struct sim *sim = sim_start(1, ARGV("--control", fifo));
    for (int i = 0; i < 3; i++) {
        int writer = open(fifo, O_WRONLY | O_NONBLOCK);
        ck_assert_int_eq(write(writer, "status\n", 7), 7);
        close(writer);
        expect_line(sim->process, "ok 1=idle");
    }
    sim_stop(sim);
    ck_assert_int_eq(rmdir(folder), 0);
}
END_TEST

START_TEST(bad_flag_is_explained)
{
    const struct {
        const char *flag;
        const char *message;
        int status;
    } cases[] = {
        {"--readers=0", "takes 1 to 32", 2},
        {"--readers=33", "takes 1 to 32", 2},
        {"--readers=two", "See --help", 2},
        {"--fast", "See --help", 2},
        {"3", "unexpected argument '3'", 2},
        {"--trace=/dev/null/trace", "cannot write the trace to /dev/null/trace", 1},
        {"--trace-commands", "Add --trace FILE", 2},
        {"--control=/dev/null", "it is not a FIFO", 1},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *output = NULL;
        int status = process_run(ARGV(sim_program, cases[i].flag), NULL, &output);
        ck_assert_msg(status == cases[i].status && strstr(output, cases[i].message), "%s: %d, %s",
                      cases[i].flag, status, output);
    }
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("control");
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, commands_work_as_people_type_them);
    tcase_add_test(tests, bad_command_is_explained_and_changes_nothing);
    tcase_add_test(tests, end_of_input_does_not_stop_it);
    tcase_add_loop_test(tests, quit_and_sigint_stop_it_cleanly, 0, 2);
    tcase_add_test(tests, fifo_serves_one_writer_after_another);
    tcase_add_test(tests, bad_flag_is_explained);
    Suite *suite = suite_create("sim-control");
    suite_add_tcase(suite, tests);
    return suite;
}
