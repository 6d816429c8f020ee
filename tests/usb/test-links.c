// USB readers with a peer, and while they wait for one.
#include "cli/ctl.h"
#include "usb/plug.h"

struct setup {
    struct pair pair;
    struct machine *machine; // of pair.a
    struct plug plug;
};

// A USB reader with no setting but its role.
static struct setup set_up_alone(enum model model, const char *role)
{
    struct setup setup = {.pair.sim = field_new(2, NULL)};
    setup.machine = machine_new();
    setup.plug = plug_in(setup.machine, model, setup.pair.sim, 1);
    setup.pair.a = setup.machine->device;
    device_run(setup.pair.a, ARGV("--role", role));
    return setup;
}

// The peer has a serial reader.
static struct setup set_up(enum model model, const char *role, const char *peer_role)
{
    struct setup setup = set_up_alone(model, role);
    setup.pair.b = device_start(setup.pair.sim, 2, peer_role, NULL);
    return setup;
}

static const struct {
    enum model model;
    const char *role, *peer_role;
} roles[] = {
    {MODEL_ACR122U, "auto", "auto"},
    {MODEL_ACR122U, "target", "initiator"},
    {MODEL_SCL3711, "auto", "target"},
    {MODEL_SCL3711, "auto", "initiator"},
};

START_TEST(secret_and_20_kb_each_way)
{
    struct setup setup = set_up(roles[_i].model, roles[_i].role, roles[_i].peer_role);
    establish(setup.pair.a->client, setup.pair.b->client, "sse", 2);
    struct sessions ends = establish_channel(setup.pair);
    assert_carries(ends.sender, ends.recipient, pattern(20000, 1));
    assert_carries(ends.recipient, ends.sender, pattern(20000, 2));
    ck_assert_str_eq(reader_says(setup.machine, "Confinement"), "seccomp");
    assert_no_complaint(setup.machine);
}
END_TEST

START_TEST(two_of_a_model_link_without_a_setting)
{
    struct setup setup = set_up_alone(both_models[_i], "auto");
    struct machine *other = machine_new();
    plug_in(other, both_models[_i], setup.pair.sim, 2);
    device_run(other->device, NULL);
    establish(setup.pair.a->client, other->device->client, "sse", 2);
}
END_TEST

START_TEST(acr122u_says_that_one_must_be_a_target)
{
    struct setup setup = set_up_alone(MODEL_ACR122U, "auto");
    ASSERT_CONTAINS(CTL_FAILS(setup.pair.a, "secret --timeout 1", 6, "timeout")->err,
                    "role = target");
    ASSERT_CONTAINS(CTL_OK(setup.pair.a, "doctor")->text, "role = target");
}
END_TEST

START_TEST(replug_ends_the_link_and_allows_another)
{
    struct setup setup = set_up(both_models[_i], "auto", "target");
    struct sessions ends = establish_channel(setup.pair);
    unplug(setup.plug);
    assert_closes(ends.sender, "link-lost");
    assert_closes(ends.recipient, "link-lost");
    struct plug again = plug_in(setup.machine, both_models[_i], setup.pair.sim, 1);
    establish_channel(setup.pair);
    WAIT_UNTIL(list_objects(setup.pair.a->client, "Reader")->len == 1, "the old Reader to go");
    ck_assert_str_eq(reader_says(setup.machine, "Device"), again.connstring);
}
END_TEST

static const struct {
    enum model model;
    bool linked; // otherwise listening
} stops[] = {
    {MODEL_ACR122U, true}, {MODEL_ACR122U, false}, {MODEL_SCL3711, true}, {MODEL_SCL3711, false}};

START_TEST(stop_leaves_the_reader_idle_and_whole)
{
    struct setup setup = stops[_i].linked ? set_up(stops[_i].model, "auto", "target")
                                          : set_up_alone(stops[_i].model, "target");
    if (stops[_i].linked)
        establish_channel(setup.pair);
    else
        sim_await_status(setup.pair.sim, "1=listening");
    device_stop(setup.pair.a);
    ASSERT_CONTAINS(sim_command(setup.pair.sim, "status"), "1=idle");
    ck_assert(!setup.plug.node->corrupted);
}
END_TEST

static unsigned setups(struct plug plug)
{
    return plug.node->resets + plug.node->configurations;
}

START_TEST(idle_scl3711_is_set_up_once)
{
    struct setup setup = set_up_alone(MODEL_SCL3711, "auto");
    WAIT_UNTIL(setup.plug.node->listens >= 3, "three rounds");
    ck_assert_uint_eq(setups(setup.plug), 1);
    assert_no_complaint(setup.machine);
}
END_TEST

START_TEST(scl3711_listens_for_random_times)
{
    struct setup setup = set_up_alone(MODEL_SCL3711, "auto");
    start_accept(setup.pair.a->client, "sse", 2, "");
    WAIT_UNTIL(setup.plug.node->listens > 0 && setup.plug.node->shortest_listen_ms < 180 &&
                   setup.plug.node->longest_listen_ms > 280,
               "a short and a long time of listening");
}
END_TEST

START_TEST(acr122u_that_gives_up_listening_is_not_at_fault)
{
    struct setup setup = set_up_alone(MODEL_ACR122U, "target");
    setup.plug.node->patience_ms = 300;
    WAIT_UNTIL(setup.plug.node->listens >= 3, "three rounds");
    ck_assert_uint_eq(setups(setup.plug), 1);
    assert_no_complaint(setup.machine);
}
END_TEST

static bool is_set_up_anew(struct setup setup)
{
    ck_assert_str_eq(reader_says(setup.machine, "State"), "searching");
    return setups(setup.plug) > 1;
}

START_TEST(late_answer_gets_a_new_worker_unnoticed)
{
    struct setup setup = set_up_alone(both_models[_i], "auto");
    struct call *accept = start_accept(setup.pair.a->client, "sse", 2, "");
    setup.plug.node->late_answers = 2; // the listening, and the command that ends it
    WAIT_UNTIL(is_set_up_anew(setup), "a second worker");
    struct client *peer = device_start(setup.pair.sim, 2, "target", NULL)->client;
    struct call *connect = start_connect(peer, "sse", 2, "");
    assert_same_service(session_of(peer, connect), session_of(setup.pair.a->client, accept));
    assert_no_complaint(setup.machine);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("usb-links");
    ADD_TABLE_TEST(suite, secret_and_20_kb_each_way, roles);
    ADD_TABLE_TEST(suite, two_of_a_model_link_without_a_setting, both_models);
    ADD_TEST(suite, acr122u_says_that_one_must_be_a_target);
    ADD_TABLE_TEST(suite, replug_ends_the_link_and_allows_another, both_models);
    ADD_TABLE_TEST(suite, stop_leaves_the_reader_idle_and_whole, stops);
    ADD_TEST(suite, idle_scl3711_is_set_up_once);
    ADD_TEST(suite, scl3711_listens_for_random_times);
    ADD_TEST(suite, acr122u_that_gives_up_listening_is_not_at_fault);
    ADD_TABLE_TEST(suite, late_answer_gets_a_new_worker_unnoticed, both_models);
    return suite;
}
