// The options that a door needs: "any-key" and "once-per-tap".
#include "support/peer.h"
#include "support/session.h"

#include <unistd.h>

#define ANY_KEY "'any-key': <true>"
#define ONCE "'once-per-tap': <true>"
#define BRIEFLY "'timeout': <uint32 700>"

static const bool either[] = {true, false};
static const char *const names[] = {"ann", "$(b) en", "zo\xc3\xab"};

// `a` is the door, and has the keys of `names`. Each is named "door" and its number on `b`.
static struct pair door_start(bool door_initiates)
{
    struct pair pair = door_initiates ? pair_start() : pair_start_with("target", "initiator", NULL);
    for (unsigned i = 0; i < G_N_ELEMENTS(names); i++) {
        succeeds(add_key(pair.a->client, names[i], pattern(32, i), ""));
        succeeds(add_key(pair.b->client, text("door%u", i), pattern(32, i), ""));
    }
    succeeds(add_key(pair.b->client, "door9", pattern(32, 9), ""));
    return pair;
}

static struct call *wait_at(struct pair pair, const char *options)
{
    struct call *door = start_connect(pair.a->client, "sch", 4, options);
    client_settle(pair.a->client);
    return door;
}

static struct call *visit(struct pair pair, unsigned number)
{
    return start_connect(pair.b->client, "sch", 4,
                         text("'retry': <true>, 'key': <'door%u'>", number));
}

static void assert_admits(struct pair pair, struct call *door, unsigned number, const char *name)
{
    struct session visitor = session_of(pair.b->client, visit(pair, number));
    struct session inside = session_of(pair.a->client, door);
    assert_same_service(inside, visitor);
    ck_assert_str_eq(string_of(entry(inside.info, "key", "s")), name);
    ck_assert_str_eq(string_of(entry(visitor.info, "key", "s")), text("door%u", number));
    succeeds(session_call(inside, "Terminate"));
    assert_closes(visitor, "terminated");
}

static void assert_refuses(struct pair pair, struct call *door, unsigned number)
{
    fails(visit(pair, number), "peer-error");
    ASSERT_CONTAINS(fails(door, "protocol-error"), "none of your keys");
}

START_TEST(each_visitor_is_known_by_its_key)
{
    struct pair pair = door_start(either[_i]);
    assert_refuses(pair, wait_at(pair, ANY_KEY), 9);
    for (unsigned i = 0; i < G_N_ELEMENTS(names); i++)
        assert_admits(pair, wait_at(pair, ANY_KEY), i, names[i]);
    ck_assert_ptr_null(strstr(device_log(pair.a), "asks first"));
}
END_TEST

START_TEST(keys_count_from_adding_until_removing)
{
    struct pair pair = door_start(true);
    struct call *door = wait_at(pair, ANY_KEY);
    succeeds(add_key(pair.a->client, "late", pattern(32, 9), ""));
    assert_admits(pair, door, 9, "late");

    door = wait_at(pair, ANY_KEY);
    succeeds(call(pair.a->client, MANAGER, "Manager.RemoveKey", "('zoe\xcc\x88',)"));
    assert_refuses(pair, door, 2);

    door = wait_at(pair, ANY_KEY);
    succeeds(add_key(pair.a->client, "ann", pattern(32, 7), "'replace': <true>"));
    assert_refuses(pair, door, 0);

    door = wait_at(pair, ANY_KEY);
    succeeds(call(pair.a->client, MANAGER, "Manager.ListKeys", "()")); // follows the loading
    ck_assert_int_eq(unlink(text("%s/keys/%u/late.key", pair.a->state_directory, geteuid())), 0);
    assert_refuses(pair, door, 9);
}
END_TEST

START_TEST(last_of_many_keys_is_found)
{
    struct pair pair = door_start(either[_i]);
    const char *folder = text("%s/keys/%u", pair.a->state_directory, geteuid());
    for (int i = 0; i < 3000; i++)
        ck_assert_int_eq(link(text("%s/ann.key", folder), text("%s/b%d.key", folder, i)), 0);
    assert_admits(pair, wait_at(pair, ANY_KEY), 2, names[2]);
    assert_admits(pair, wait_at(pair, ANY_KEY), 0, names[0]);
}
END_TEST

START_TEST(peer_that_asks_is_refused_and_asked)
{
    struct sim *sim = field_new(2, NULL);
    struct device *door = device_start(sim, 1, either[_i] ? "target" : "initiator", NULL);
    succeeds(add_key(door->client, "k", pattern(16, 1), ""));
    struct peer *peer =
        peer_start(sim_device(sim, 2), (struct peer_options){.initiator = either[_i]});
    peer_invoke(peer, SERVICE_SCH, 4, pattern(16, 1));
    peer_send(peer, peer_make(peer));
    await_object(door->client, "Session.RequestedService", "sch");
    struct call *waiting = start_connect(door->client, "sch", 4, ANY_KEY);
    GByteArray *refusal = peer_expect(peer, PDU_ERROR);
    ck_assert_mem_eq(refusal->data + 1, "not-accepted", strlen("not-accepted"));
    peer_accept(peer, pattern(16, 1));
    peer_finish_handshake(peer);
    ck_assert_str_eq(string_of(entry(session_of(door->client, waiting).info, "role", "s")),
                     "sender");
}
END_TEST

START_TEST(device_that_lies_there_has_one_turn)
{
    struct pair pair = door_start(true);
    if (either[_i])
        assert_admits(pair, wait_at(pair, ANY_KEY ", " ONCE), 0, names[0]);
    else
        assert_refuses(pair, wait_at(pair, ANY_KEY ", " ONCE), 9);
    struct call *again = start_accept(pair.b->client, "sch", 4, "'key': <'door1'>");
    ASSERT_CONTAINS(fails(wait_at(pair, ANY_KEY ", " ONCE ", " BRIEFLY), "timeout"), "lift it");
    succeeds(session_call(session_of(pair.a->client, wait_at(pair, ANY_KEY)), "Terminate"));
    succeeds(again);

    struct call *door = wait_at(pair, ANY_KEY ", " ONCE);
    sim_do(pair.sim, "part");
    await_property(pair.a->client, device_reader(pair.a), "Reader.State", "searching");
    sim_do(pair.sim, "touch");
    assert_admits(pair, door, 1, names[1]);
}
END_TEST

START_TEST(any_key_goes_only_with_a_connect_for_suite_4)
{
    struct client *client = device_start_alone()->client;
    fails(start_connect(client, "sch", 2, ANY_KEY), "invalid-argument");
    fails(start_connect(client, "sch", 4, ANY_KEY ", 'key': <'k'>"), "invalid-argument");
    fails(start_accept(client, "sch", 4, ANY_KEY), "invalid-argument");
    fails(start_connect(client, "sch", 4, ANY_KEY ", " NO_WAIT), "no-reader");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("any-key");
    ADD_TABLE_TEST(suite, each_visitor_is_known_by_its_key, either);
    ADD_TEST(suite, keys_count_from_adding_until_removing);
    ADD_TABLE_TEST(suite, last_of_many_keys_is_found, either);
    ADD_TABLE_TEST(suite, peer_that_asks_is_refused_and_asked, either);
    ADD_TABLE_TEST(suite, device_that_lies_there_has_one_turn, either);
    ADD_TEST(suite, any_key_goes_only_with_a_connect_for_suite_4);
    return suite;
}
