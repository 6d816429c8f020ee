// The door is `a`, and its visitors come from `b`.
#include "cli/ctl.h"

#include <signal.h>
#include <unistd.h>

struct door {
    struct pair pair;
    struct run *run;
    const char *folder; // $D in the door's command
    unsigned lines;     // of JSON, that the test has seen
};

static void give_key(const struct door *door, const char *name, unsigned seed)
{
    succeeds(add_key(door->pair.a->client, name, pattern(32, seed), ""));
    succeeds(add_key(door->pair.b->client, text("k%u", seed), pattern(32, seed), ""));
}

// The door knows the visitor's k1 as "anna", and does not know its "stranger".
static struct door prepare(struct pair pair)
{
    struct door door = {.pair = pair, .folder = new_directory()};
    give_key(&door, "anna", 1);
    succeeds(add_key(pair.b->client, "stranger", pattern(32, 99), ""));
    return door;
}

static void start_listening(struct door *door, const char *words)
{
    door->run = ctl_start_with(door->pair.a, text("D=%s", door->folder), text("listen %s", words));
}

static struct door open_with(const char *flags, const char *script)
{
    struct door door = prepare(pair_start());
    start_listening(&door,
                    text("--json %s -- sh -c %s", flags, KEEP(g_shell_quote(script), g_free)));
    ctl_await_err(door.run, "Now waiting");
    return door;
}

static const char *content_of(const char *path)
{
    char *content;
    return g_file_get_contents(path, &content, NULL, NULL) ? KEEP(content, g_free) : "";
}

static unsigned count(const char *string, const char *part)
{
    unsigned found = 0;
    for (; (string = strstr(string, part)); string++)
        found++;
    return found;
}

// Waits for the door's next line, and checks its outcome.
static const char *expect_line(struct door *door, const char *outcome)
{
    WAIT_UNTIL(count(content_of(door->run->out_path), "\n") > door->lines, outcome);
    const char *line =
        KEEP(g_strsplit(content_of(door->run->out_path), "\n", 0), g_strfreev)[door->lines++];
    ck_assert_str_eq(text("%s %s %s", json_at(line, "$.key"), json_at(line, "$.status"),
                          json_at(line, "$.error")),
                     outcome);
    return line;
}

#define SERVED "\"anna\" 0 null"

static bool is_linked(const struct device *device)
{
    return strstr(CTL_OK(device, "status --json")->text, "\"linked\"") != NULL;
}

static void lift(const struct door *door)
{
    sim_do(door->pair.sim, "part");
    WAIT_UNTIL(!is_linked(door->pair.a) && !is_linked(door->pair.b), "the end of the link");
    sim_do(door->pair.sim, "touch");
}

static struct run *visit(const struct door *door, const char *key, struct span request)
{
    return ctl_start(door->pair.b, text("pipe --key %s %s", key, input_of(request)));
}

static void assert_echoes(struct door *door)
{
    ck_assert_str_eq(ctl_succeeds(visit(door, "k1", SPAN_TEXT("open")))->text, "open");
    expect_line(door, SERVED);
}

static void stop(const struct door *door)
{
    ck_assert_int_eq(kill(door->run->process->pid, SIGTERM), 0);
    ck_assert_uint_eq(count(ctl_succeeds(door->run)->text, "\n"), door->lines);
}

static bool exists(const struct door *door, const char *name)
{
    return access(text("%s/%s", door->folder, name), F_OK) == 0;
}

// The command has written the number to $D/pid.
static pid_t await_pid(const struct door *door)
{
    const char *path = text("%s/pid", door->folder);
    WAIT_UNTIL(strchr(content_of(path), '\n'), path);
    return (pid_t)g_ascii_strtoll(content_of(path), NULL, 10);
}

static bool is_running(pid_t pid)
{
    const char *stat = content_of(text("/proc/%d/stat", pid));
    return *stat && !strstr(stat, ") Z ");
}

static bool has_children(pid_t pid)
{
    g_autofree char *output = NULL;
    return process_run(ARGV("pgrep", "-P", text("%d", pid)), NULL, &output) == 0;
}

static const char *const roles[][2] = {{"initiator", "target"}, {"target", "initiator"}};

START_TEST(each_visitor_is_admitted_under_its_name)
{
    struct door door = prepare(pair_start_with(roles[_i][0], roles[_i][1], NULL));
    start_listening(&door, "--json printenv NFCSEC_KEY");
    ctl_await_err(door.run, "Now waiting");
    const char *const names[] = {"anna", "$(b) en", "\"Zoë\" %s"};
    give_key(&door, names[1], 2);
    give_key(&door, names[2], 3);
    for (unsigned i = 0; i < G_N_ELEMENTS(names); i++) {
        ck_assert_str_eq(ctl_succeeds(visit(&door, text("k%u", i + 1), SPAN_EMPTY))->text,
                         text("%s\n", names[i]));
        expect_line(&door, text("\"%s\" 0 null", i < 2 ? names[i] : "\\\"Zoë\\\" %s"));
        lift(&door);
    }
    stop(&door);
}
END_TEST

START_TEST(much_goes_both_ways)
{
    struct door door = open_with("", "cat");
    struct span request = pattern(300000, 1);
    ck_assert(same_octets(ctl_succeeds(visit(&door, "k1", request))->out, request));
    const char *line = expect_line(&door, SERVED);
    ck_assert_str_eq(json_at(line, "$.admitted"), "true");
    ck_assert_str_eq(json_at(line, "$.sent"), "300000");
    ck_assert_str_eq(json_at(line, "$.received"), "300000");
}
END_TEST

START_TEST(device_left_lying_is_served_once)
{
    struct door door = open_with("", "cat");
    assert_echoes(&door);
    ASSERT_CONTAINS(CTL_FAILS(door.pair.b, "pipe --key k1 --timeout 1", 6, "timeout")->err, "lift");
    lift(&door);
    assert_echoes(&door);
    stop(&door);
}
END_TEST

static const char *const key_flags[] = {"", "--key anna"};

START_TEST(stranger_is_refused_once_and_the_next_tap_works)
{
    struct door door = prepare(pair_start());
    start_listening(&door, text("--json %s -- sh -c 'touch $D/ran; cat'", key_flags[_i]));
    if (*key_flags[_i])
        succeeds(add_key(door.pair.a->client, "other", pattern(32, 99), ""));
    ck_assert_int_eq(ctl_end(visit(&door, "stranger", SPAN_EMPTY))->status, 7);
    ctl_await_out(door.run, "\"admitted\":false,\"key\":null");
    door.lines++;
    CTL_FAILS(door.pair.b, "pipe --key stranger --timeout 1", 6, "timeout");
    ck_assert(!exists(&door, "ran"));
    lift(&door);
    assert_echoes(&door);
    stop(&door);
}
END_TEST

START_TEST(removed_key_opens_nothing_until_it_is_back)
{
    struct door door = open_with(key_flags[_i], "cat");
    CTL_OK(door.pair.a, "key remove anna");
    if (*key_flags[_i])
        ctl_await_err(door.run, "no key named \"anna\"");
    ck_assert_int_ne(ctl_end(ctl_start(door.pair.b, "pipe --key k1 --timeout 1"))->status, 0);
    ck_assert_ptr_null(strstr(content_of(door.run->out_path), "\"admitted\":true"));
    succeeds(add_key(door.pair.a->client, "anna", pattern(32, 1), ""));
    lift(&door);
    ctl_succeeds(visit(&door, "k1", SPAN_EMPTY));
}
END_TEST

START_TEST(pairing_works_while_the_door_waits)
{
    struct door door = open_with("", "cat");
    struct run *at_door = ctl_start(door.pair.a, text("pair ben %s", input_of(SPAN_TEXT("y\n"))));
    CTL_OK(door.pair.b, text("pair door %s", input_of(SPAN_TEXT("y\n"))));
    ctl_succeeds(at_door);
    ctl_succeeds(visit(&door, "door", SPAN_EMPTY));
    expect_line(&door, "\"ben\" 0 null");
}
END_TEST

static void run_daemon(const struct door *door)
{
    device_run(door->pair.a,
               ARGV("--device", sim_device(door->pair.sim, 1), "--role", "initiator"));
}

START_TEST(door_outlasts_the_daemon_and_the_reader)
{
    struct door door = prepare(pair_start());
    device_stop(door.pair.a);
    start_listening(&door, "--json cat");
    ctl_await_err(door.run, "no-daemon");
    run_daemon(&door);
    assert_echoes(&door);

    device_stop(door.pair.a);
    ctl_await_err(door.run, "nfcsecd has stopped");
    run_daemon(&door);
    assert_echoes(&door);

    sim_do(door.pair.sim, "unplug 1");
    WAIT_UNTIL(strstr(CTL_OK(door.pair.a, "status")->text, "unavailable"), "the reader's loss");
    sim_do(door.pair.sim, "plug 1");
    assert_echoes(&door);
    stop(&door);
    ck_assert_uint_le(count(door.run->err, "no-daemon"), 2);
}
END_TEST

static void configure_reader(const struct door *door, unsigned reader)
{
    write_file(door->pair.a->config_path,
               SPAN_TEXT(text("device = %s\n", sim_device(door->pair.sim, reader))));
}

// As a USB reader does, which has another address once it is plugged in again.
START_TEST(named_reader_may_come_back_as_another_object)
{
    struct door door = {.pair.sim = field_new(3, NULL)};
    door.pair.b = device_start(door.pair.sim, 2, "target", NULL);
    door.pair.a = device_new();
    configure_reader(&door, 1);
    sim_do(door.pair.sim, "part 1");
    device_run(door.pair.a, ARGV("--role", "initiator"));
    door = prepare(door.pair);
    start_listening(&door, "--json --reader pn532_uart cat");
    ctl_await_err(door.run, "Now waiting");
    configure_reader(&door, 3);
    ck_assert_int_eq(kill(door.pair.a->process->pid, SIGHUP), 0);
    assert_echoes(&door);
}
END_TEST

// The reader is a grandchild, which leaves $D/end if it sees the end of its input.
#define READER "sh -c 'read line; echo $$ >$D/pid; while read line; do :; done; : >$D/end'"

static struct run *visit_halfway(const struct door *door)
{
    struct run *visitor = ctl_start(door->pair.b, "pipe --key k1");
    process_write(visitor->process, "the first half\n");
    await_pid(door);
    return visitor;
}

static void assert_killed_before_the_end(const struct door *door)
{
    pid_t pid = await_pid(door);
    WAIT_UNTIL(!is_running(pid), "the command's death");
    ck_assert(!exists(door, "end"));
}

static const struct {
    enum {
        FIELD,
        VISITOR,
        DOOR,
        DAEMON
    } victim;
    int signal;
    const char *error;
} cuts[] = {
    {FIELD, 0, "link-lost"},          {VISITOR, SIGINT, "terminated"},
    {VISITOR, SIGKILL, "terminated"}, {DAEMON, SIGKILL, "no-daemon"},
    {DOOR, SIGTERM, "cancelled"},     {DOOR, SIGKILL, NULL},
};

START_TEST(cut_input_has_no_end_of_file)
{
    struct door door = open_with("", READER "; true");
    struct run *visitor = visit_halfway(&door);
    if (cuts[_i].victim == FIELD)
        sim_do(door.pair.sim, "part");
    else if (cuts[_i].victim == DAEMON)
        process_kill(g_steal_pointer(&door.pair.a->process));
    else
        kill((cuts[_i].victim == DOOR ? door.run : visitor)->process->pid, cuts[_i].signal);
    ck_assert_int_ne(ctl_end(visitor)->status, 0);
    assert_killed_before_the_end(&door);
    if (cuts[_i].error)
        expect_line(&door, text("\"anna\" null \"%s\"", cuts[_i].error));
    if (cuts[_i].victim != DOOR)
        stop(&door);
    else if (cuts[_i].signal == SIGTERM)
        ctl_succeeds(door.run);
}
END_TEST

START_TEST(child_of_a_finished_command_sees_no_cut_either)
{
    struct door door = open_with("", "exec 3<&0; " READER " <&3 &");
    struct run *visitor = visit_halfway(&door);
    kill(visitor->process->pid, SIGINT);
    assert_killed_before_the_end(&door);
}
END_TEST

START_TEST(reader_outside_the_group_is_left_waiting)
{
    struct door door = open_with("", "setsid " READER "; true");
    visit_halfway(&door);
    sim_do(door.pair.sim, "part");
    expect_line(&door, "\"anna\" null \"link-lost\"");
    stop(&door);
    ck_assert_int_eq(kill(await_pid(&door), SIGKILL), 0);
    assert_killed_before_the_end(&door);
}
END_TEST

START_TEST(whole_request_is_carried_out_after_parting)
{
    struct door door = open_with("", "mkfifo $D/go; cat; echo $$ >$D/pid; cat $D/go; : >$D/done");
    struct run *visitor = visit(&door, "k1", SPAN_TEXT("open"));
    await_pid(&door);
    sim_do(door.pair.sim, "part");
    ctl_fails(visitor, 8, "link-lost");
    WAIT_UNTIL(!is_linked(door.pair.a), "the end of the link");
    write_file(text("%s/go", door.folder), SPAN_TEXT("for nobody"));
    expect_line(&door, "\"anna\" 0 \"link-lost\"");
    ck_assert(exists(&door, "done"));
}
END_TEST

START_TEST(endless_answer_ends_with_the_visit)
{
    struct door door = open_with("--max-time 600", "cat; yes");
    ctl_await_out(visit(&door, "k1", SPAN_EMPTY), "y\n");
    sim_do(door.pair.sim, "part");
    expect_line(&door, "\"anna\" null \"link-lost\"");
}
END_TEST

static const struct {
    const char *script;
    int status;
} endings[] = {
    {"cat >/dev/null; echo answer; exit 3", 3},
    {"echo answer; exit 1", 1},
    {"echo answer; kill -KILL $$", 128 + SIGKILL},
    {"echo answer; exec >&-; cat >/dev/null; exit 4", 4},
    {"echo answer", 0},
    {"exec <&-; echo answer", 0},
    {"exec 3<&0; sleep 600 <&3 & echo answer", 0},
};

// The request is more than a pipe holds.
START_TEST(visitor_gets_the_answer_and_succeeds_as_the_command_does)
{
    struct door door = open_with("", endings[_i].script);
    struct run *visitor = visit(&door, "k1", pattern(150000, 1));
    if (endings[_i].status == 0) {
        ctl_succeeds(visitor);
        expect_line(&door, SERVED);
    } else {
        ASSERT_CONTAINS(ctl_fails(visitor, 8, "terminated")->err, "door");
        expect_line(&door, text("\"anna\" %d \"command-failed\"", endings[_i].status));
    }
    ck_assert_str_eq(visitor->text, "answer\n");
    WAIT_UNTIL(!has_children(door.run->process->pid), "the reaping");
    stop(&door);
}
END_TEST

START_TEST(background_child_outlives_a_good_visit)
{
    struct door door = open_with("", "sleep 60 & echo $! >$D/pid; cat");
    assert_echoes(&door);
    stop(&door);
    ck_assert(is_running(await_pid(&door)));
    kill(await_pid(&door), SIGKILL);
}
END_TEST

static const struct {
    const char *script, *input;
} stalls[] = {
    {"echo $$ >$D/pid; cat; : >$D/end", ""},
    {"echo $$ >$D/pid; cat >/dev/null; : >$D/end", "</dev/zero"},
    {"echo $$ >$D/pid; sleep 600", "</dev/zero"},
    {"echo $$ >$D/pid; sleep 600", "</dev/null"},
};

START_TEST(nobody_holds_the_door_past_the_limit)
{
    struct door door = open_with("--max-time 1", stalls[_i].script);
    CTL_FAILS(door.pair.b, text("pipe --key k1 %s", stalls[_i].input), 8, "terminated");
    ASSERT_CONTAINS(expect_line(&door, "\"anna\" null \"timeout\""), "--max-time");
    assert_killed_before_the_end(&door);
}
END_TEST

START_TEST(command_inherits_no_descriptor_and_no_signal_setting)
{
    struct door door = prepare(pair_start());
    const char *ignoring = "env --ignore-signal=HUP,CHLD,USR1";
    door.run = ctl_start_with(door.pair.a, ignoring,
                              "listen 7</dev/null -- env grep -h ^Sig[BI] /proc/self/status");
    const char *masks = ctl_succeeds(visit(&door, "k1", SPAN_EMPTY))->text;
    // The C library does not let go of signals 32 and 33.
    ck_assert_msg(g_regex_match_simple("^SigBlk:\t0+\nSigIgn:\t0+[01][08]0{7}\n$", masks, 0, 0),
                  "%s", masks);
    ctl_await_err(door.run, "Admitted \"anna\".\nServed \"anna\".\n");
    stop(&door);

    start_listening(&door, "7</dev/null -- ls /proc/self/fd");
    lift(&door);
    ck_assert_str_eq(ctl_succeeds(visit(&door, "k1", SPAN_EMPTY))->text, "0\n1\n2\n3\n");
}
END_TEST

START_TEST(command_that_has_gone_fails_only_that_visit)
{
    struct door door = prepare(pair_start());
    const char *path = text("%s/cat", door.folder);
    ck_assert_int_eq(symlink("/bin/cat", path), 0);
    start_listening(&door, text("--json -- %s", path));
    ctl_await_err(door.run, "Now waiting");
    ck_assert_int_eq(unlink(path), 0);
    ctl_fails(visit(&door, "k1", SPAN_EMPTY), 8, "terminated");
    expect_line(&door, "\"anna\" null \"command-failed\"");
    ck_assert_int_eq(symlink("/bin/cat", path), 0);
    lift(&door);
    assert_echoes(&door);
}
END_TEST

START_TEST(what_cannot_work_is_said_at_the_start)
{
    ASSERT_CONTAINS(CTL_FAILS(NULL, "listen --", 2, "invalid-argument")->err, "-- COMMAND");
    ASSERT_CONTAINS(CTL_FAILS(NULL, "listen -- 'cat -n'", 2, "invalid-argument")->err, "not found");
    CTL_FAILS(NULL, "listen -- /", 2, "invalid-argument");
    CTL_FAILS(NULL, "listen --max-time 0 -- cat", 2, "invalid-argument");
    CTL_FAILS(NULL, "listen -- cat --help", 3, "no-bus");
    struct pair pair = pair_start();
    CTL_FAILS(pair.a, "listen --key absent -- cat", 9, "no-such-key");
    ASSERT_CONTAINS(CTL_FAILS(pair.a, "listen --timeout 0.5 cat", 6, "timeout")->err, "no key yet");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("listen");
    ADD_TABLE_TEST(suite, each_visitor_is_admitted_under_its_name, roles);
    ADD_TEST(suite, much_goes_both_ways);
    ADD_TEST(suite, device_left_lying_is_served_once);
    ADD_TABLE_TEST(suite, stranger_is_refused_once_and_the_next_tap_works, key_flags);
    ADD_TABLE_TEST(suite, removed_key_opens_nothing_until_it_is_back, key_flags);
    ADD_TEST(suite, pairing_works_while_the_door_waits);
    ADD_TEST(suite, door_outlasts_the_daemon_and_the_reader);
    ADD_TEST(suite, named_reader_may_come_back_as_another_object);
    ADD_TABLE_TEST(suite, cut_input_has_no_end_of_file, cuts);
    ADD_TEST(suite, child_of_a_finished_command_sees_no_cut_either);
    ADD_TEST(suite, reader_outside_the_group_is_left_waiting);
    ADD_TEST(suite, whole_request_is_carried_out_after_parting);
    ADD_TEST(suite, endless_answer_ends_with_the_visit);
    ADD_TABLE_TEST(suite, visitor_gets_the_answer_and_succeeds_as_the_command_does, endings);
    ADD_TEST(suite, background_child_outlives_a_good_visit);
    ADD_TABLE_TEST(suite, nobody_holds_the_door_past_the_limit, stalls);
    ADD_TEST(suite, command_inherits_no_descriptor_and_no_signal_setting);
    ADD_TEST(suite, command_that_has_gone_fails_only_that_visit);
    ADD_TEST(suite, what_cannot_work_is_said_at_the_start);
    return suite;
}
