// The option "retry": what a call outlasts with it, and what still fails it.
#include "support/peer.h"
#include "support/session.h"

#define RETRY "'retry': <true>"
#define RETRY_FOR(ms) RETRY ", 'timeout': <uint32 " #ms ">"

static const bool either[] = {true, false};

struct scene {
    struct sim *sim;
    struct device *device;
    struct client *client;
    struct peer *peer;
};

static struct scene meet(bool peer_initiates)
{
    struct scene scene = {.sim = field_new(2, NULL)};
    scene.device = device_start(scene.sim, 1, peer_initiates ? "target" : "initiator", NULL);
    scene.client = scene.device->client;
    scene.peer =
        peer_start(sim_device(scene.sim, 2), (struct peer_options){.initiator = peer_initiates});
    return scene;
}

static void refuse(struct peer *peer, enum fault fault)
{
    machine_fault(peer_machine(peer), fault, "as the test says");
    peer_send(peer, peer_make(peer));
}

static void send_tmn(struct peer *peer)
{
    struct error error;
    ck_assert(machine_terminate(peer_machine(peer), &error));
    peer_send(peer, peer_make(peer));
}

static void assert_serves(struct scene scene, struct call *call)
{
    peer_finish_handshake(scene.peer);
    ck_assert(same_octets(octets_of(entry(session_of(scene.client, call).info, "binding", "ay")),
                          SPAN_OF(peer_machine(scene.peer)->run.binding)));
}

START_TEST(refused_connect_rests_and_asks_again)
{
    struct scene scene = meet(either[_i]);
    struct call *connect = start_connect(scene.client, "sse", 2, RETRY);
    peer_expect(scene.peer, PDU_ACT_REQ);
    for (int round = 0; round < 3; round++) {
        gint64 before = g_get_monotonic_time();
        refuse(scene.peer, FAULT_NOT_ACCEPTED);
        peer_expect(scene.peer, PDU_ACT_REQ);
        ck_assert_int_ge(g_get_monotonic_time() - before, 250 * G_TIME_SPAN_MILLISECOND);
    }
    refuse(scene.peer, FAULT_NOT_ACCEPTED);
    peer_accept(scene.peer, SPAN_EMPTY);
    assert_serves(scene, connect);
    ck_assert_uint_eq(list_objects(scene.client, "Session")->len, 1);
    ck_assert_ptr_null(strstr(device_log(scene.device), "not-accepted"));
}
END_TEST

START_TEST(late_peer_needs_no_retry_of_its_own)
{
    struct pair pair = pair_start();
    struct device *early = either[_i] ? pair.a : pair.b, *late = either[_i] ? pair.b : pair.a;
    struct call *connect = start_connect(early->client, "sse", 2, RETRY);
    device_await_log(late, "nobody here accepted");
    struct session other = session_of(late->client, start_connect(late->client, "sse", 2, ""));
    assert_same_service(session_of(early->client, connect), other);
}
END_TEST

START_TEST(refused_calls_take_turns)
{
    struct scene scene = meet(true);
    succeeds(add_key(scene.client, "default", pattern(16, 1), ""));
    start_connect(scene.client, "sse", 2, RETRY);
    start_connect(scene.client, "sch", 2, RETRY);
    start_connect(scene.client, "sse", 4, RETRY);
    client_settle(scene.client);
    const char *asked = "";
    for (int turn = 0; turn < 6; turn++) {
        asked = text("%s%s ", asked, hex(SPAN(peer_expect(scene.peer, PDU_ACT_REQ)->data, 2)));
        refuse(scene.peer, FAULT_NOT_ACCEPTED);
    }
    ck_assert_str_eq(asked, "0002 1002 0004 0002 1002 0004 ");
}
END_TEST

START_TEST(tmn_in_the_handshake_is_outlasted)
{
    struct scene scene = meet(true);
    struct call *connect = start_connect(scene.client, "sch", 2, RETRY);
    peer_accept(scene.peer, SPAN_EMPTY);
    peer_advance_to(scene.peer, PDU_VFY_RES);
    send_tmn(scene.peer);
    peer_accept(scene.peer, SPAN_EMPTY);
    assert_serves(scene, connect);
    send_tmn(scene.peer);

    struct call *accept = start_accept(scene.client, "sse", 2, RETRY);
    peer_invoke(scene.peer, SERVICE_SSE, 2, SPAN_EMPTY);
    peer_advance_to(scene.peer, PDU_VFY_REQ);
    send_tmn(scene.peer);
    peer_invoke(scene.peer, SERVICE_SSE, 2, SPAN_EMPTY);
    assert_serves(scene, accept);
}
END_TEST

static const enum pdu_type steps[] = {PDU_ACT_RES, PDU_VFY_REQ, PDU_VFY_RES};

START_TEST(hand_that_bounces_is_outlasted)
{
    struct scene scene = meet(true);
    bool we_ask = steps[_i] != PDU_VFY_REQ;
    struct call *waiting = (we_ask ? start_connect : start_accept)(scene.client, "sse", 2, RETRY);
    for (int tap = 0; tap < 2; tap++) {
        if (we_ask)
            peer_accept(scene.peer, SPAN_EMPTY);
        else
            peer_invoke(scene.peer, SERVICE_SSE, 2, SPAN_EMPTY);
        peer_advance_to(scene.peer, steps[_i]);
        if (tap == 0) {
            peer_stop(scene.peer);
            scene.peer =
                peer_start(sim_device(scene.sim, 2), (struct peer_options){.initiator = true});
        }
    }
    assert_serves(scene, waiting);
}
END_TEST

START_TEST(other_errors_and_failed_checks_still_fail_it)
{
    struct scene scene = meet(true);
    struct call *connect = start_connect(scene.client, "sse", 2, RETRY);
    peer_expect(scene.peer, PDU_ACT_REQ);
    refuse(scene.peer, FAULT_UNSUPPORTED_SUITE);
    fails(connect, "peer-error");

    succeeds(add_key(scene.client, "default", pattern(16, 1), ""));
    connect = start_connect(scene.client, "sse", 4, RETRY);
    peer_accept(scene.peer, pattern(16, 2));
    peer_send(scene.peer, peer_make(scene.peer));
    fails(connect, "protocol-error");
}
END_TEST

START_TEST(owner_can_end_the_attempt)
{
    struct scene scene = meet(true);
    struct call *connect = start_connect(scene.client, "sse", 2, RETRY);
    struct session attempt = {scene.client, await_object(scene.client, "Session.State", "select"),
                              NULL};
    succeeds(session_call(attempt, "Terminate"));
    fails(connect, "terminated");
}
END_TEST

START_TEST(silent_peer_gives_timeout)
{
    struct pair pair = pair_start();
    await_object(pair.a->client, "Session.State", "idle");
    ASSERT_CONTAINS(fails(start_connect(pair.a->client, "sse", 2, RETRY_FOR(3000)), "timeout"),
                    "did not accept sse with suite 2");
    await_object(pair.a->client, "Session.State", "idle");
    fails(start_connect(pair.a->client, "sse", 2, RETRY_FOR(0)), "timeout");
}
END_TEST

START_TEST(timeout_names_what_the_peer_asks_for)
{
    struct pair pair = pair_start();
    struct call *other = start_connect(pair.b->client, "sch", 2, RETRY);
    struct call *accept = start_accept(pair.a->client, "sse", 2, RETRY_FOR(6000));
    struct call *connect = start_connect(pair.a->client, "sse", 2, RETRY_FOR(6000));
    struct call *plain = start_accept(pair.a->client, "sse", 2, "'timeout': <uint32 6000>");
    await_object(pair.a->client, "Session.RequestedService", "sch");
    ASSERT_CONTAINS(fails(accept, "peer-error"), "asked for sch with suite 2");
    ASSERT_CONTAINS(fails(connect, "peer-error"), "asked for sch with suite 2");
    fails(plain, "timeout");
    succeeds(start_connect(pair.a->client, "sch", 2, RETRY));
    succeeds(other);
}
END_TEST

START_TEST(timeout_names_a_suite_that_we_lack)
{
    struct scene scene = meet(true);
    await_object(scene.client, "Session.State", "idle");
    struct call *accept = start_accept(scene.client, "sse", 2, RETRY_FOR(3000));
    peer_send_octets(scene.peer, OCTETS(0x00, 3, 0));
    ASSERT_CONTAINS(fails(accept, "peer-error"), "asked for sse with suite 3");
}
END_TEST

START_TEST(request_that_another_call_takes_is_no_mismatch)
{
    struct pair pair = pair_start();
    struct call *accept = start_accept(pair.a->client, "sse", 2, RETRY_FOR(4000));
    start_connect(pair.b->client, "sch", 2, RETRY);
    await_object(pair.a->client, "Session.RequestedService", "sch");
    struct session taken = session_of(pair.a->client, start_accept(pair.a->client, "sch", 2, ""));
    ck_assert_str_eq(string_property(taken.client, taken.path, "Session.RequestedService"), "");
    fails(accept, "timeout");
}
END_TEST

START_TEST(invoke_has_no_retry)
{
    struct client *client = meet(true).client;
    fails(call(client, await_object(client, "Session.State", "idle"), "Session.Invoke",
               "('sse', byte 2, {" RETRY "})"),
          "invalid-argument");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("retry");
    ADD_TABLE_TEST(suite, refused_connect_rests_and_asks_again, either);
    ADD_TABLE_TEST(suite, late_peer_needs_no_retry_of_its_own, either);
    ADD_TEST(suite, refused_calls_take_turns);
    ADD_TEST(suite, tmn_in_the_handshake_is_outlasted);
    ADD_TABLE_TEST(suite, hand_that_bounces_is_outlasted, steps);
    ADD_TEST(suite, other_errors_and_failed_checks_still_fail_it);
    ADD_TEST(suite, owner_can_end_the_attempt);
    ADD_TEST(suite, silent_peer_gives_timeout);
    ADD_TEST(suite, timeout_names_what_the_peer_asks_for);
    ADD_TEST(suite, timeout_names_a_suite_that_we_lack);
    ADD_TEST(suite, request_that_another_call_takes_is_no_mismatch);
    ADD_TEST(suite, invoke_has_no_retry);
    return suite;
}
