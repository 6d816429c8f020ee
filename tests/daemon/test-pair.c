// Pair and Confirm. tests/cli/test-pair.c has the exchange's messages, right and wrong.
#include "support/session.h"

#include <sys/stat.h>
#include <unistd.h>

#define REPLACE "'replace': <true>"

static const bool either[] = {true, false};

static struct call *start_pair(const struct device *device, const char *name, const char *options)
{
    return call(device->client, MANAGER, "Manager.Pair", "(%s, %@a{sv})", name,
                options_value(options));
}

// `sender` is on `a`, whichever role it has.
static struct sessions meet(struct pair pair, const char *options)
{
    struct call *first = start_pair(pair.a, "k", options),
                *second = start_pair(pair.b, "k", options);
    struct sessions ends = {session_of(pair.a->client, first), session_of(pair.b->client, second)};
    const char *digits = string_of(entry(ends.sender.info, "digits", "s"));
    ck_assert(g_regex_match_simple("^[0-9]{6}$", digits, 0, 0));
    ck_assert_str_eq(string_of(entry(ends.recipient.info, "digits", "s")), digits);
    assert_same_service(ends.sender, ends.recipient);
    return ends;
}

static struct call *confirm(struct session session, bool yes)
{
    return call(session.client, session.path, "Session.Confirm", "(%b,)", yes);
}

static const char *key_folder(const struct device *device)
{
    return text("%s/keys/%u", device->state_directory, geteuid());
}

// Drafts count too.
static unsigned count_files(const struct device *device)
{
    succeeds(call(device->client, MANAGER, "Manager.ListKeys", "()")); // follows the disk's work
    g_autoptr(GDir) folder = g_dir_open(key_folder(device), 0, NULL);
    unsigned count = 0;
    while (folder && g_dir_read_name(folder))
        count++;
    return count;
}

static void assert_share_key(struct pair pair)
{
    struct call *accept = start_accept(pair.b->client, "sse", 4, "'key': <'k'>");
    succeeds(start_connect(pair.a->client, "sse", 4, "'key': <'k'>"));
    succeeds(accept);
}

START_TEST(two_yeses_store_one_key)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    struct session early = either[_i] ? ends.sender : ends.recipient;
    struct session late = either[_i] ? ends.recipient : ends.sender;
    struct call *waiting = confirm(early, true);
    fails(confirm(early, false), "invalid-state");
    succeeds(confirm(late, true));
    succeeds(waiting);
    assert_closes(early, "terminated");
    fails(confirm(late, true), "invalid-state");
    ck_assert_uint_eq(count_files(pair.a), 1);
    ck_assert_uint_eq(signals_seen(early.client, NULL, "DataAvailable")->len, 0);
    assert_share_key(pair);
    fails(start_pair(pair.a, "k", ""), "key-exists");
}
END_TEST

START_TEST(one_no_leaves_no_file)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    struct call *yes = either[_i] ? confirm(ends.sender, true) : NULL;
    if (yes)
        WAIT_UNTIL(count_files(pair.a) == 1, "the draft");
    fails(confirm(ends.recipient, false), "declined");
    assert_closes(ends.sender, "declined");
    fails(yes ? yes : confirm(ends.sender, true), "declined");
    ck_assert_uint_eq(count_files(pair.a) + count_files(pair.b), 0);
}
END_TEST

START_TEST(late_answer_learns_why_it_has_ended)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    sim_do(pair.sim, "part");
    assert_closes(ends.sender, "link-lost");
    ASSERT_CONTAINS(fails(confirm(ends.sender, either[_i]), "link-lost"), "no key is stored");
    ck_assert_uint_eq(count_files(pair.a), 0);
}
END_TEST

START_TEST(disk_that_takes_no_key_is_a_no_on_both)
{
    struct sim *sim = field_new(2, NULL);
    struct pair pair = {sim, device_new(), device_start(sim, 2, "target", NULL)};
    if (geteuid() == 0) {
        pair.a->uid = NOBODY;
        ck_assert_int_eq(chown(sim_path(sim, 1), NOBODY, NOBODY), 0);
    }
    device_run(pair.a, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    succeeds(add_key(pair.a->client, "k", pattern(32, 1), ""));
    succeeds(add_key(pair.b->client, "k", pattern(32, 1), ""));
    ck_assert_int_eq(chmod(key_folder(pair.a), 0500), 0);
    struct sessions ends = meet(pair, REPLACE);
    struct call *other = either[_i] ? confirm(ends.recipient, true) : NULL;
    fails(confirm(ends.sender, true), "storage-error");
    fails(other ? other : confirm(ends.recipient, true), "declined");
    ck_assert_int_eq(chmod(key_folder(pair.a), 0700), 0);
    ck_assert_uint_eq(count_files(pair.b), 1);
    assert_share_key(pair);
}
END_TEST

START_TEST(name_that_is_taken_meanwhile_is_not_replaced)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    succeeds(add_key(pair.a->client, "k", pattern(32, 1), ""));
    fails(confirm(ends.sender, true), "key-exists");
    fails(confirm(ends.recipient, true), "declined");
}
END_TEST

START_TEST(pairing_takes_no_other_calls)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    fails(send_data(ends.sender, pattern(1, 1)), "invalid-state");
    fails(retrieve_data(ends.sender, NO_WAIT), "invalid-state");
    fails(session_call(ends.sender, "OpenChannel"), "invalid-state");
    fails(session_call(ends.sender, "RetrieveSecret"), "invalid-state");
    struct call *yes = confirm(ends.recipient, true);
    succeeds(session_call(ends.sender, either[_i] ? "Abort" : "Terminate"));
    fails(yes, "terminated");
    fails(confirm(ends.sender, true), "terminated");
    ck_assert_uint_eq(count_files(pair.a) + count_files(pair.b), 0);
    fails(confirm(establish_channel(pair).sender, true), "invalid-state");
}
END_TEST

// As when busctl stops waiting for a slow person.
START_TEST(yes_holds_when_its_caller_leaves)
{
    struct pair pair = pair_start();
    struct sessions ends = meet(pair, "");
    struct call *door = start_connect(pair.a->client, "sse", 4, "'any-key': <true>");
    ends.sender.client = client_new(pair.a->address);
    confirm(ends.sender, true);
    client_settle(ends.sender.client);
    client_leave(ends.sender.client);
    succeeds(confirm(ends.recipient, true));
    WAIT_UNTIL(access(text("%s/k.key", key_folder(pair.a)), F_OK) == 0, "the key");
    succeeds(start_accept(pair.b->client, "sse", 4, "'key': <'k'>"));
    ck_assert_str_eq(string_of(entry(session_of(pair.a->client, door).info, "key", "s")), "k");
}
END_TEST

START_TEST(exchange_that_is_cut_off_is_not_tried_again)
{
    struct pair pair = pair_start();
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    struct call *pairing = start_pair(pair.a, "k", "'cancel-id': <'p'>");
    struct session peer = session_of(pair.b->client, accept);
    succeeds(retrieve_data(peer, ""));
    if (either[_i])
        sim_do(pair.sim, "part");
    else
        succeeds(call(pair.a->client, MANAGER, "Manager.Cancel", "('p',)"));
    fails(pairing, either[_i] ? "link-lost" : "cancelled");
    assert_closes(peer, either[_i] ? "link-lost" : "terminated");
}
END_TEST

START_TEST(daemon_stops_while_a_yes_waits)
{
    struct pair pair = pair_start();
    struct call *yes = confirm(meet(pair, "").sender, true);
    WAIT_UNTIL(count_files(pair.a) == 1, "the draft");
    device_stop(pair.a);
    fails(yes, "terminated");
    device_run(pair.a, ARGV("--device", sim_device(pair.sim, 1)));
    ck_assert_uint_eq(count_files(pair.a), 0);
}
END_TEST

START_TEST(bad_name_or_option_is_refused_at_once)
{
    struct device *device = device_start_alone();
    fails(start_pair(device, "a/b", ""), "invalid-argument");
    fails(start_pair(device, "k", "'key': <'k'>"), "invalid-argument");
    fails(start_pair(device, "k", NO_WAIT), "no-reader");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pair");
    ADD_TABLE_TEST(suite, two_yeses_store_one_key, either);
    ADD_TABLE_TEST(suite, one_no_leaves_no_file, either);
    ADD_TABLE_TEST(suite, late_answer_learns_why_it_has_ended, either);
    ADD_TABLE_TEST(suite, disk_that_takes_no_key_is_a_no_on_both, either);
    ADD_TEST(suite, name_that_is_taken_meanwhile_is_not_replaced);
    ADD_TABLE_TEST(suite, pairing_takes_no_other_calls, either);
    ADD_TEST(suite, yes_holds_when_its_caller_leaves);
    ADD_TABLE_TEST(suite, exchange_that_is_cut_off_is_not_tried_again, either);
    ADD_TEST(suite, daemon_stops_while_a_yes_waits);
    ADD_TEST(suite, bad_name_or_option_is_refused_at_once);
    return suite;
}
