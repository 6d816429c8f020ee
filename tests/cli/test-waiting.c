// Two people who start their commands in any order, and what they are told while they wait.
#include "cli/ctl.h"
#include "support/desk.h"

#include <unistd.h>

static const struct {
    const char *words;
    bool target_first;
} late_starts[] = {
    {"secret", false}, {"secret", true}, {"pair k", false},
    {"pair k", true},  {"pipe", false},  {"pipe", true},
};

START_TEST(late_start_works_also_after_a_timeout)
{
    struct pair pair = pair_start();
    struct device *early = late_starts[_i].target_first ? pair.b : pair.a;
    struct device *late = early == pair.a ? pair.b : pair.a;
    const char *words = text("%s %s", late_starts[_i].words, input_of(SPAN_TEXT("y\n")));
    await_object(early->client, "Session.State", "idle");
    ASSERT_CONTAINS(CTL_FAILS(early, text("--timeout 0.3 %s", words), 6, "timeout")->err,
                    "is there, but did not run");
    struct run *first = ctl_start(early, words);
    device_await_log(late, "nobody here accepted");
    const char *result = CTL_OK(late, words)->text;
    ck_assert_str_eq(ctl_succeeds(first)->text, result);
}
END_TEST

static const char *const mix_ups[][4] = {
    {"secret", "asks for a channel, as \"pipe\" does", "pipe", "asks for a secret"},
    {"secret --key default", "--key on both", "secret", "--key on both"},
    {"pair p", "asks for a channel, as \"pipe\" does", "pipe --key default", "--key on both"},
};

START_TEST(mix_up_is_told_at_once_and_at_the_timeout)
{
    struct pair pair = pair_start();
    const char *const *words = mix_ups[_i];
    share_key(pair.a->client, pair.b->client);
    struct run *b = ctl_start(pair.b, text("%s --timeout forever </dev/null", words[2]));
    struct run *a = ctl_start(pair.a, text("%s --timeout 7", words[0]));
    ctl_await_err(b, words[3]);
    ASSERT_CONTAINS(strstr(ctl_fails(a, 7, "peer-error")->err, "peer-error: "), words[1]);
    CTL_OK(pair.a, text("%s </dev/null", words[2]));
}
END_TEST

static const struct {
    const char *words;
    int status;
    const char *token, *advice;
} hopeless[] = {
    {"secret --key absent", 9, "no-such-key", "nfcsecctl key list"},
    {"pipe --suite 4", 9, "no-such-key", "--key"},
    {"secret --suite 3", 2, "unsupported-suite", "--suite takes one of"},
    {"secret >&-", 12, "io-error", "standard output"},
    {"pair k <&-", 12, "io-error", "standard input"},
};

START_TEST(hopeless_command_does_not_say_that_it_waits)
{
    const char *err =
        CTL_FAILS(pair_start().a, hopeless[_i].words, hopeless[_i].status, hopeless[_i].token)->err;
    ASSERT_CONTAINS(err, hopeless[_i].advice);
    ck_assert_ptr_null(strstr(err, "waiting"));
}
END_TEST

static void assert_german(const struct device *device, const char *words, int status)
{
    struct run *run = ctl_end(ctl_start_with(device, in_german(), words));
    ck_assert_msg(run->status == status, "%s: %.900s", words, run->err);
    ck_assert_msg(!g_regex_match_simple("\\b(the|is|or|no|not|you|option)\\b(?!-)", run->err, 0, 0),
                  "%s: %.900s", words, run->err);
}

START_TEST(daily_failures_are_wholly_translated)
{
    struct pair pair = pair_start();
    CTL_OK(pair.a, "key generate k");
    CTL_OK(pair.b, "key generate k");
    assert_german(pair.a, "secret --timeout 0.1", 6);
    assert_german(pair.a, "secret --key absent", 9);
    assert_german(pair.a, "secret --suite 3", 2);
    assert_german(pair.a, "secret --nope", 2);
    assert_german(pair.a, "key remove absent", 9);
    assert_german(pair.a, text("document read %s", input_of(SPAN_TEXT("12345"))), 2);
    assert_german(pair.a, text("document read --timeout 0.1 %s", input_of(SPAN_TEXT("123456"))), 6);
    ctl_start(pair.b, "secret --key k");
    assert_german(pair.a, "secret --key k", 7);
    assert_german(device_start_alone(), "secret --timeout 0.1", 5);
}
END_TEST

static const char *id_of(const char *path)
{
    return strrchr(path, '_') + 1;
}

START_TEST(forgotten_channel_is_named_and_closed)
{
    struct pair pair = pair_start();
    struct sessions left = establish_channel(pair);
    const char *id = id_of(left.sender.path);
    const char *err = CTL_FAILS(pair.a, "secret --timeout 0.2", 6, "timeout")->err;
    ASSERT_CONTAINS(strstr(err, "timeout: "), text("\"nfcsecctl close %s\"", id));
    CTL_FAILS(pair.a, "close 99", 2, "invalid-argument");
    ck_assert_str_eq(json_at(CTL_OK(pair.a, text("close %s --json", id))->text, "$.closed[*]"),
                     text("\"%s\"", left.sender.path));
    assert_closes(left.recipient, "terminated");
    ASSERT_CONTAINS(CTL_OK(pair.a, text("close %s", left.sender.path))->err, "nothing to close");

    establish_channel(pair);
    struct run *waiting = ctl_start(pair.a, "secret");
    ctl_await_err(waiting, "close --all");
    CTL_OK(pair.a, "close --all");
    ck_assert_str_eq(CTL_OK(pair.b, "secret")->text, ctl_succeeds(waiting)->text);
}
END_TEST

START_TEST(forgotten_document_is_named_and_closed)
{
    struct desk desk = desk_start("");
    GVariant *reply = succeeds(
        call(desk.client, MANAGER, "Manager.OpenDocument", "({'mrz': <%s>},)", desk_mrz(desk)));
    const char *read = text("document read --file %s", desk.mrz_path);
    ASSERT_CONTAINS(CTL_FAILS(desk.device, text("%s --timeout 0.2", read), 6, "timeout")->err,
                    text("(document %s)", id_of(string_of(child(reply, 0)))));
    CTL_OK(desk.device, "close --all");
    CTL_OK(desk.device, read);
}
END_TEST

START_TEST(close_all_spares_other_users)
{
    if (!running_as_root())
        return;
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_new();
    device->uid = NOBODY;
    ck_assert_int_eq(chown(sim_path(sim, 1), NOBODY, (gid_t)-1), 0);
    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    struct client *stranger = client_new_as(device->address, NOBODY);
    struct session theirs =
        establish(stranger, device_start(sim, 2, "target", NULL)->client, "sch", 2).sender;
    ASSERT_CONTAINS(CTL_FAILS(device, "secret --timeout 0.2", 6, "timeout")->err, "another user");
    CTL_OK(device, "close --all");
    ck_assert_str_eq(session_state(theirs), "confirmed-sch");
    CTL_OK(device, text("close %s", id_of(theirs.path)));
    assert_closes(theirs, "terminated");
}
END_TEST

START_TEST(peer_that_keeps_asking_does_not_keep_a_document_out)
{
    struct desk desk = desk_start_without_daemon(2, "");
    sim_do(desk.sim, "remove-card");
    desk_start_daemon(&desk, "initiator");
    ctl_start(device_start(desk.sim, 2, "target", NULL), "secret");
    device_await_log(desk.device, "nobody here accepted");
    struct run *read = ctl_start(desk.device, text("document read --file %s", desk.mrz_path));
    ctl_await_err(read, "waiting for the document");
    sim_do(desk.sim, "insert-card");
    ctl_succeeds(read);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("waiting");
    ADD_TABLE_TEST(suite, late_start_works_also_after_a_timeout, late_starts);
    ADD_TABLE_TEST(suite, mix_up_is_told_at_once_and_at_the_timeout, mix_ups);
    ADD_TABLE_TEST(suite, hopeless_command_does_not_say_that_it_waits, hopeless);
    ADD_TEST(suite, daily_failures_are_wholly_translated);
    ADD_TEST(suite, forgotten_channel_is_named_and_closed);
    ADD_TEST(suite, forgotten_document_is_named_and_closed);
    ADD_TEST(suite, close_all_spares_other_users);
    ADD_TEST(suite, peer_that_keeps_asking_does_not_keep_a_document_out);
    return suite;
}
