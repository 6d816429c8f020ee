// Two daemons run handshakes, and end the services again.
#include "support/session.h"

static const int suites[] = {1, 2, 4};

static void assert_session_describes(struct session session, const char *role, const char *service,
                                     int suite)
{
    struct client *client = session.client;
    const char *path = session.path;
    ck_assert_str_eq(string_of(entry(session.info, "role", "s")), role);
    ck_assert_int_eq(g_variant_get_boolean(entry(session.info, "authenticated", "b")), suite == 4);
    ck_assert_int_eq(has_entry(session.info, "secret"), g_str_equal(service, "sse"));

    struct span binding = octets_of(entry(session.info, "binding", "ay"));
    ck_assert_uint_eq(binding.size, 32);
    const char *fingerprint = hex(SPAN(binding.data, 2));
    for (size_t group = 1; group < 8; group++)
        fingerprint = text("%s %s", fingerprint, hex(SPAN(binding.data + 2 * group, 2)));
    ck_assert_str_eq(string_of(entry(session.info, "fingerprint", "s")), fingerprint);

    ck_assert_str_eq(session_state(session), text("confirmed-%s", service));
    ck_assert_str_eq(string_property(client, path, "Session.Service"), service);
    ck_assert_int_eq(g_variant_get_byte(property(client, path, "Session.Suite")), suite);
    ck_assert(
        g_variant_equal(property(client, path, "Session.Peer"), entry(session.info, "peer", "ay")));
    ck_assert_str_eq(string_property(client, path, "Session.Reader"),
                     list_objects(client, "Reader")->pdata[0]);
    ck_assert_uint_eq(g_variant_get_uint32(property(client, path, "Session.Owner")), geteuid());
    ck_assert_str_eq(string_property(client, path, "Session.CloseReason"), "");
    ck_assert_str_eq(string_of(child(await_signal(client, path, "Session.Established", 0), 0)),
                     service);
}

static struct sessions run_service(struct device *sender, struct device *recipient,
                                   const char *service, int suite)
{
    struct sessions ends = establish(sender->client, recipient->client, service, suite);
    assert_session_describes(ends.sender, "sender", service, suite);
    assert_session_describes(ends.recipient, "recipient", service, suite);
    return ends;
}

static void end_service(struct session by, struct session other)
{
    succeeds(session_call(by, "Terminate"));
    ck_assert_str_eq(session_state(by), "closed");
    assert_closes(by, "terminated");
    assert_closes(other, "terminated");
}

static void run_both_services(struct device *sender, struct device *recipient, int suite)
{
    struct sessions sse = run_service(sender, recipient, "sse", suite);
    GVariant *secret = child(succeeds(session_call(sse.recipient, "RetrieveSecret")), 0);
    ck_assert_uint_eq(octets_of(secret).size, 16);
    ck_assert(g_variant_equal(secret, entry(sse.sender.info, "secret", "ay")));
    end_service(sse.sender, sse.recipient);

    struct sessions sch = run_service(sender, recipient, "sch", suite);
    assert_carries(sch.sender, sch.recipient, pattern(300, 1));
    assert_carries(sch.recipient, sch.sender, pattern(17, 2));
    end_service(sch.recipient, sch.sender);
}

START_TEST(each_service_with_either_nfc_role_as_sender)
{
    struct pair pair = pair_start();
    if (!has_suite(pair.a->client, suites[_i]))
        return;
    share_key(pair.a->client, pair.b->client);
    run_both_services(pair.a, pair.b, suites[_i]);
    run_both_services(pair.b, pair.a, suites[_i]);
}
END_TEST

static struct sessions connect_both(struct pair pair, const char *service, int suite)
{
    struct call *from_a = start_connect(pair.a->client, service, suite, "");
    struct call *from_b = start_connect(pair.b->client, service, suite, "");
    struct sessions ends = {session_of(pair.a->client, from_a), session_of(pair.b->client, from_b)};
    assert_same_service(ends.sender, ends.recipient);
    return ends;
}

START_TEST(both_ends_call_connect)
{
    struct pair pair = pair_start();
    if (!has_suite(pair.a->client, suites[_i]))
        return;
    share_key(pair.a->client, pair.b->client);
    struct sessions sse = connect_both(pair, "sse", suites[_i]);
    end_service(sse.sender, sse.recipient);
    struct sessions sch = connect_both(pair, "sch", suites[_i]);
    assert_carries(sch.sender, sch.recipient, pattern(10, 1));
}
END_TEST

START_TEST(connect_ends_its_callers_finished_sse)
{
    struct pair pair = pair_start();
    struct sessions first = establish(pair.a->client, pair.b->client, "sse", 2);
    struct sessions second = establish(pair.a->client, pair.b->client, "sse", 2);
    assert_closes(first.sender, "terminated");
    assert_closes(first.recipient, "terminated");
    ck_assert_str_ne(first.sender.path, second.sender.path);
    ck_assert(!g_variant_equal(entry(first.sender.info, "secret", "ay"),
                               entry(second.sender.info, "secret", "ay")));
}
END_TEST

START_TEST(connect_waits_while_a_channel_is_open)
{
    struct pair pair = pair_start();
    struct sessions channel = establish_channel(pair);
    struct call *accept = start_accept(pair.b->client, "sse", 2, "");
    struct call *connect = start_connect(pair.a->client, "sse", 2, "");
    assert_carries(channel.sender, channel.recipient, pattern(10, 1));
    ck_assert_ptr_null(connect->reply);
    succeeds(session_call(channel.recipient, "Terminate"));
    assert_same_service(session_of(pair.a->client, connect), session_of(pair.b->client, accept));
}
END_TEST

START_TEST(request_goes_to_the_oldest_matching_accept)
{
    struct pair pair = pair_start();
    struct call *other_service = start_accept(pair.b->client, "sch", 2, "");
    share_key(pair.a->client, pair.b->client);
    struct call *other_suite = start_accept(pair.b->client, "sse", 4, "");
    struct call *oldest = start_accept(pair.b->client, "sse", 2, "");
    struct call *newest = start_accept(pair.b->client, "sse", 2, "");
    succeeds(start_connect(pair.a->client, "sse", 2, ""));
    succeeds(oldest);
    ck_assert_ptr_null(newest->reply);
    succeeds(start_connect(pair.a->client, "sse", 2, ""));
    succeeds(newest);
    ck_assert(!other_service->reply && !other_suite->reply);
}
END_TEST

START_TEST(request_that_nobody_accepts)
{
    struct pair pair = pair_start();
    ASSERT_CONTAINS(fails(start_connect(pair.a->client, "sch", 2, ""), "peer-error"),
                    "not-accepted");
    establish_channel(pair);
}
END_TEST

static struct call *invoke(struct session session, const char *service, int suite)
{
    return call(session.client, session.path, "Session.Invoke", "(%s, %y, @a{sv} {})", service,
                suite);
}

static struct session idle_session(struct client *client)
{
    return (struct session){.client = client,
                            .path = await_object(client, "Session.State", "idle")};
}

START_TEST(invoke_takes_the_idle_session)
{
    struct pair pair = pair_start();
    struct session session = idle_session(pair.a->client);
    ck_assert_uint_eq(g_variant_get_uint32(property(session.client, session.path, "Session.Owner")),
                      G_MAXUINT32);
    fails(invoke(session, "sch", 3), "unsupported-suite");
    fails(invoke(session, "sch", 4), "no-such-key");

    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    session.info = child(succeeds(invoke(session, "sch", 2)), 0);
    assert_session_describes(session, "sender", "sch", 2);
    struct session other = session_of(pair.b->client, accept);
    assert_same_service(session, other);
    ck_assert_uint_eq(list_objects(session.client, "Session")->len, 1);
    fails(invoke(session, "sch", 2), "invalid-state");

    end_service(session, other);
    fails(invoke(session, "sch", 2), "invalid-state");
    ck_assert_str_ne(idle_session(session.client).path, session.path);
}
END_TEST

START_TEST(requests_in_the_wrong_state_change_nothing)
{
    struct pair pair = pair_start();
    struct session idle = idle_session(pair.a->client);
    fails(send_data(idle, SPAN_EMPTY), "invalid-state");
    fails(retrieve_data(idle, ""), "invalid-state");
    fails(session_call(idle, "RetrieveSecret"), "invalid-state");
    fails(session_call(idle, "OpenChannel"), "invalid-state");
    fails(session_call(idle, "Terminate"), "invalid-state");

    struct sessions sse = establish(pair.a->client, pair.b->client, "sse", 2);
    ck_assert_str_eq(sse.sender.path, idle.path);
    fails(send_data(sse.sender, SPAN_EMPTY), "invalid-state");
    fails(retrieve_data(sse.sender, ""), "invalid-state");
    fails(session_call(sse.sender, "OpenChannel"), "invalid-state");
    succeeds(session_call(sse.sender, "RetrieveSecret"));

    struct sessions sch = establish_channel(pair);
    ck_assert_str_ne(outcome(session_call(sse.sender, "RetrieveSecret")), "");
    succeeds(session_call(sse.sender, "Terminate"));
    fails(session_call(sch.sender, "RetrieveSecret"), "invalid-state");
    assert_carries(sch.sender, sch.recipient, pattern(10, 1));
}
END_TEST

START_TEST(handshake_from_the_initiator_takes_two_exchanges)
{
    struct sim *sim = field_new(2, ARGV("--realtime"));
    struct device *target = device_start(sim, 2, "target", NULL);
    struct device *initiator = device_start(sim, 1, "initiator", NULL);
    if (!has_suite(target->client, suites[_i]))
        return;
    share_key(initiator->client, target->client);
    establish(initiator->client, target->client, "sse", suites[_i]);

    // A frame is its header, then the SEP: 00 to 03 for the four PDUs of an SSE handshake.
    char **exchanges = KEEP(sim_trace(sim, "exchange"), g_strfreev);
    while (*exchanges && g_str_has_suffix(*exchanges, "request=00 response=00"))
        exchanges++;
    ck_assert_uint_ge(g_strv_length(exchanges), 2);
    ck_assert_msg(g_pattern_match_simple("* request=0000* response=0001*", exchanges[0]), "%s",
                  exchanges[0]);
    ck_assert_msg(g_pattern_match_simple("* request=0002* response=0003*", exchanges[1]), "%s",
                  exchanges[1]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("services");
    ADD_TABLE_TEST(suite, each_service_with_either_nfc_role_as_sender, suites);
    ADD_TABLE_TEST(suite, both_ends_call_connect, suites);
    ADD_TEST(suite, connect_ends_its_callers_finished_sse);
    ADD_TEST(suite, connect_waits_while_a_channel_is_open);
    ADD_TEST(suite, request_goes_to_the_oldest_matching_accept);
    ADD_TEST(suite, request_that_nobody_accepts);
    ADD_TEST(suite, invoke_takes_the_idle_session);
    ADD_TEST(suite, requests_in_the_wrong_state_change_nothing);
    ADD_TABLE_TEST(suite, handshake_from_the_initiator_takes_two_exchanges, suites);
    return suite;
}
