// What all waiting calls share: options, timeouts, Cancel, and callers that leave.
#include "support/session.h"

enum {
    WAITING_CALLS_MAX = 2048
};

static struct call *cancel(struct client *client, const char *id)
{
    return call(client, MANAGER, "Manager.Cancel", "(%s,)", id);
}

START_TEST(bad_arguments)
{
    static const char *const bad_options[] = {
        "'timeuot': <uint32 1>",
        "'timeout': <'soon'>",
        "'timeout': <int32 -1>",
        "'cancel-id': <uint32 1>",
        "'bind-to-connection': <'yes'>",
        "'reader': <uint32 1>",
        "'key': <uint32 1>",
        "'replace': <true>",
    };
    struct client *client = device_start_alone()->client;
    for (size_t i = 0; i < G_N_ELEMENTS(bad_options); i++) {
        fails(start_connect(client, "sch", 2, bad_options[i]), "invalid-argument");
        fails(start_accept(client, "sch", 2, bad_options[i]), "invalid-argument");
    }
    ASSERT_CONTAINS(fails(start_connect(client, "sch", 2, bad_options[0]), "invalid-argument"),
                    "timeuot");
    fails(start_connect(client, "", 2, ""), "invalid-argument");
    ck_assert(
        !strchr(fails(start_accept(client, "s\n\033[2J", 2, ""), "invalid-argument"), '\033'));
    fails(start_connect(client, "sch", 0, ""), "unsupported-suite");
    fails(start_accept(client, "sse", 3, ""), "unsupported-suite");
}
END_TEST

START_TEST(option_of_another_method)
{
    struct sessions ends = establish_channel(pair_start());
    succeeds(send_data(ends.sender, pattern(5, 1)));
    fails(retrieve_data(ends.recipient, "'key': <'default'>"), "invalid-argument");
    assert_retrieves(ends.recipient, pattern(5, 1));
}
END_TEST

START_TEST(timeout_without_a_reader)
{
    struct client *client = device_start_alone()->client;
    fails(start_connect(client, "sch", 2, NO_WAIT), "no-reader");
    fails(start_accept(client, "sch", 2, "'timeout': <uint32 50>"), "no-reader");
}
END_TEST

START_TEST(timeout_without_a_peer)
{
    struct device *device = device_start(field_new(1, NULL), 1, "auto", NULL);
    await_object(device->client, "Reader.State", "searching");
    struct call *patient = start_accept(device->client, "sch", 2, "'timeout': <uint32 4294967295>");
    fails(start_connect(device->client, "sch", 2, NO_WAIT), "timeout");
    fails(start_accept(device->client, "sch", 2, NO_WAIT), "timeout");
    fails(start_connect(device->client, "sch", 2, "'timeout': <uint32 50>"), "timeout");
    ck_assert_ptr_null(patient->reply);
}
END_TEST

START_TEST(cancel_fails_only_the_named_call)
{
    struct device *device = device_start_alone();
    struct call *one = start_accept(device->client, "sch", 2, "'cancel-id': <'one'>");
    struct call *two = start_connect(device->client, "sch", 2, "'cancel-id': <'two'>");
    fails(cancel(device->client, "three"), "invalid-argument");
    fails(cancel(device->client, ""), "invalid-argument");
    succeeds(cancel(client_new(device->address), "two"));
    fails(two, "cancelled");
    fails(cancel(device->client, "two"), "invalid-argument");
    ck_assert_ptr_null(one->reply);
    succeeds(cancel(device->client, "one"));
    fails(one, "cancelled");
}
END_TEST

enum ending {
    CANCELLED,
    TIMED_OUT,
    CALLER_LEFT,
};

static const char *const ending_options[] = {
    [CANCELLED] = "'cancel-id': <'doomed'>",
    [TIMED_OUT] = "'timeout': <uint32 20>",
    [CALLER_LEFT] = "",
};

static void end_call(struct client *client, struct call *call, enum ending ending)
{
    client_settle(client);
    if (ending == CALLER_LEFT) {
        client_leave(client);
        return;
    }
    if (ending == CANCELLED)
        succeeds(cancel(client, "doomed"));
    fails(call, ending == CANCELLED ? "cancelled" : "timeout");
}

START_TEST(ended_calls_consume_nothing)
{
    const char *options = ending_options[_i];
    struct pair pair = pair_start();
    await_object(pair.b->client, "Session.State", "idle");
    struct client *client = client_new(pair.b->address);
    end_call(client, start_accept(client, "sch", 2, options), (enum ending)_i);
    struct sessions ends = establish_channel(pair);

    // The open channel keeps this Connect waiting.
    client = client_new(pair.a->address);
    end_call(client, start_connect(client, "sse", 2, options), (enum ending)_i);

    struct session doomed = {client_new(pair.b->address), ends.recipient.path, NULL};
    end_call(doomed.client, retrieve_data(doomed, options), (enum ending)_i);
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));

    struct call *lure = start_accept(pair.b->client, "sse", 2, "");
    succeeds(session_call(ends.sender, "Terminate"));
    establish_channel(pair);
    ck_assert_ptr_null(lure->reply);
}
END_TEST

START_TEST(call_ends_in_the_middle_of_its_handshake)
{
    struct pair pair = pair_start();
    await_object(pair.a->client, "Session.State", "idle");
    struct client *client = client_new(pair.a->address);
    // Nobody accepts, so the handshake stays at its first step.
    struct call *connect = start_connect(client, "sse", 2, ending_options[_i]);
    if (_i != TIMED_OUT)
        await_object(pair.a->client, "Session.State", "select");
    end_call(client, connect, (enum ending)_i);
    struct sessions ends = establish_channel(pair);
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
}
END_TEST

static struct sessions channel_whose_creator_left(struct pair pair, const char *options)
{
    struct client *creator = client_new(pair.a->address);
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    struct sessions ends = {session_of(creator, start_connect(creator, "sch", 2, options)),
                            session_of(pair.b->client, accept)};
    ends.sender.client = pair.a->client;
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
    client_leave(creator);
    return ends;
}

START_TEST(session_outlives_its_creator)
{
    struct sessions ends = channel_whose_creator_left(pair_start(), "");
    assert_carries(ends.sender, ends.recipient, pattern(5, 2));
}
END_TEST

START_TEST(bound_session_ends_with_its_creator)
{
    struct sessions ends = channel_whose_creator_left(pair_start(), "'bind-to-connection': <true>");
    assert_closes(ends.sender, "terminated");
    assert_closes(ends.recipient, "terminated");
}
END_TEST

START_TEST(call_that_does_not_wait_takes_a_peer_that_is_ready)
{
    struct pair pair = pair_start();
    await_object(pair.a->client, "Session.State", "idle");
    struct call *accept = start_accept(pair.b->client, "sse", 2, "");
    succeeds(start_connect(pair.a->client, "sse", 2, NO_WAIT));
    succeeds(accept);
}
END_TEST

START_TEST(too_many_waiting_calls)
{
    struct client *client = device_start_alone()->client;
    struct call *last = NULL;
    for (unsigned i = 0; i < WAITING_CALLS_MAX; i++)
        last = start_connect(client, "sch", 2, "'cancel-id': <'all'>");
    fails(start_connect(client, "sch", 2, ""), "busy");
    succeeds(cancel(client, "all"));
    fails(last, "cancelled");
    fails(start_connect(client, "sch", 2, NO_WAIT), "no-reader");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("calls");
    ADD_TEST(suite, bad_arguments);
    ADD_TEST(suite, option_of_another_method);
    ADD_TEST(suite, timeout_without_a_reader);
    ADD_TEST(suite, timeout_without_a_peer);
    ADD_TEST(suite, cancel_fails_only_the_named_call);
    ADD_TABLE_TEST(suite, ended_calls_consume_nothing, ending_options);
    ADD_TABLE_TEST(suite, call_ends_in_the_middle_of_its_handshake, ending_options);
    ADD_TEST(suite, session_outlives_its_creator);
    ADD_TEST(suite, bound_session_ends_with_its_creator);
    ADD_TEST(suite, call_that_does_not_wait_takes_a_peer_that_is_ready);
    ADD_TEST(suite, too_many_waiting_calls);
    return suite;
}
