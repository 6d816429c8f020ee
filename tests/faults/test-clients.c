// A client cancels or vanishes at each stage of a service.
#include "faults/tap.h"
#include "support/peer.h"

// For add_tests: `_i % ENDING_COUNT` is how the client gives up.
enum {
    CANCELS,
    VANISHES,
    ENDING_COUNT,
};

static void give_up(struct client *client, struct call *waiting, int ending)
{
    if (ending == VANISHES) {
        client_leave(client);
        return;
    }
    succeeds(cancel(client));
    fails(waiting, "cancelled");
}

static const struct stage {
    enum pdu_type withheld; // by the peer
    const char *state;
} stages[] = {
    {PDU_ACT_RES, "select"},
    {PDU_VFY_REQ, "established-recipient"},
    {PDU_VFY_RES, "established-sender"},
};

START_TEST(client_gives_up_in_the_handshake)
{
    const struct stage *stage = &stages[_i / ENDING_COUNT];
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_start(sim, 1, "initiator", NULL);
    struct peer *peer = peer_start(sim_device(sim, 2), (struct peer_options){0});
    struct client *client = client_new(device->address);
    struct call *waiting;
    if (stage->withheld == PDU_VFY_REQ) {
        waiting = start_accept(client, "sch", 2, CANCELLABLE);
        peer_invoke(peer, SERVICE_SCH, 2, SPAN_EMPTY);
    } else {
        waiting = start_connect(client, "sch", 2, CANCELLABLE);
        peer_accept(peer, SPAN_EMPTY);
    }
    peer_advance_to(peer, stage->withheld);
    const char *session = await_object(device->client, "Session.State", stage->state);
    give_up(client, waiting, _i % ENDING_COUNT);
    peer_expect(peer, PDU_TMN);
    await_property(device->client, session, "Session.State", "closed");

    struct call *accept = start_accept(device->client, "sch", 2, "");
    peer_invoke(peer, SERVICE_SCH, 2, SPAN_EMPTY);
    peer_finish_handshake(peer);
    succeeds(accept);
}
END_TEST

// A slow reader keeps the message under way until the fault is turned off.
static struct call *begin_long_message(struct tap tap, struct session from, struct span message)
{
    fault_on(tap, "late");
    unsigned under_way = sim_count(tap.sim, "octets") + 200;
    struct call *send = send_data(from, message);
    WAIT_UNTIL(sim_count(tap.sim, "octets") > under_way, "the message to begin");
    return send;
}

START_TEST(client_gives_up_on_a_message_that_is_arriving)
{
    struct tap tap = tap_start(AS_INITIATOR, NULL);
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    struct session quitter = ends.recipient;
    quitter.client = client_new(tap.other->address);
    struct call *retrieve = retrieve_data(quitter, CANCELLABLE);
    client_settle(quitter.client);
    struct span message = pattern(30000, 1);
    struct call *send = begin_long_message(tap, ends.sender, message);
    give_up(quitter.client, retrieve, _i);
    fault_off(tap);
    succeeds(send);
    assert_retrieves(ends.recipient, message);
}
END_TEST

START_TEST(bound_client_vanishes_while_it_sends)
{
    struct tap tap = tap_start(_i, NULL);
    struct client *client = client_new(tap.own->address);
    struct call *accept = start_accept(tap.other->client, "sch", 2, "");
    sim_do(tap.sim, "touch");
    struct session sender =
        session_of(client, start_connect(client, "sch", 2, "'bind-to-connection': <true>"));
    struct session recipient = session_of(tap.other->client, accept);
    struct span message = pattern(30000, 1);
    begin_long_message(tap, sender, message);
    client_leave(client);
    fault_off(tap);
    assert_closes(recipient, "terminated");
    assert_retrieves(recipient, message);
    assert_next_tap_works(tap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("clients");
    add_tests(suite, client_gives_up_in_the_handshake, G_N_ELEMENTS(stages) * ENDING_COUNT);
    add_tests(suite, client_gives_up_on_a_message_that_is_arriving, ENDING_COUNT);
    add_tests(suite, bound_client_vanishes_while_it_sends, ROLE_COUNT);
    return suite;
}
