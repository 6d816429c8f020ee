// Roles, rates, several readers, and every way to lose a link or a reader.
#include "support/session.h"

#include <signal.h>

static void assert_tap_works(struct pair pair)
{
    struct sessions ends = establish_channel(pair);
    assert_carries(ends.sender, ends.recipient, pattern(700, 1));
    assert_carries(ends.recipient, ends.sender, pattern(700, 2));
}

static const char *reader_property(const struct device *device, const char *name)
{
    return string_property(device->client, device_reader(device), text("Reader.%s", name));
}

static const char *const roles[][2] = {
    {"auto", "auto"}, {"auto", "initiator"}, {"auto", "target"}, {"target", "initiator"}};

START_TEST(roles_find_each_other)
{
    struct pair pair = pair_start_with(roles[_i][0], roles[_i][1], NULL);
    assert_tap_works(pair);
    const char *role_a = reader_property(pair.a, "Role");
    const char *role_b = reader_property(pair.b, "Role");
    ASSERT_CONTAINS(sim_command(pair.sim, "status"), text("1=%s:2 2=%s:1", role_a, role_b));
    if (!g_str_equal(roles[_i][1], "auto"))
        ck_assert_str_eq(role_b, roles[_i][1]);
}
END_TEST

static const char *const rates[] = {"106", "212", "424"};

START_TEST(each_bit_rate)
{
    struct pair pair = pair_start_with("initiator", "target", ARGV("--bitrate", rates[_i]));
    assert_tap_works(pair);
    char **activations = KEEP(sim_trace(pair.sim, "activation"), g_strfreev);
    ASSERT_CONTAINS(activations[0], text("rate=%s mode=passive", rates[_i]));
}
END_TEST

static size_t longest_frame(struct sim *sim, const char *label)
{
    size_t longest = 0;
    for (char **line = KEEP(sim_trace(sim, "exchange"), g_strfreev); *line; line++)
        longest = MAX(longest, strcspn(strstr(*line, label) + strlen(label), " ") / 2);
    return longest;
}

static const unsigned max_frames[][2] = {{16, 240}, {250, 16}, {250, 250}};

START_TEST(both_use_the_smaller_max_frame)
{
    const unsigned *limit = max_frames[_i];
    struct pair pair = {.sim = field_new(2, NULL)};
    pair.b = device_start(pair.sim, 2, "target", ARGV("--max-frame", text("%u", limit[1])));
    pair.a = device_start(pair.sim, 1, "initiator", ARGV("--max-frame", text("%u", limit[0])));
    assert_tap_works(pair);
    ck_assert_uint_eq(longest_frame(pair.sim, "request="), MIN(limit[0], limit[1]));
    ck_assert_uint_eq(longest_frame(pair.sim, "response="), MIN(limit[0], limit[1]));
}
END_TEST

static void await_broadcast_state(struct client *listener, const char *reader, const char *state)
{
    for (unsigned i = 0;; i++) {
        GVariant *changed =
            child(await_signal(listener, reader, PROPERTIES ".PropertiesChanged", i), 1);
        if (has_entry(changed, "State") &&
            g_str_equal(string_of(entry(changed, "State", "s")), state))
            return;
    }
}

START_TEST(tap_is_announced_to_all)
{
    struct sim *sim = field_new(2, ARGV("--apart"));
    device_start(sim, 2, "target", NULL);
    struct device *device = device_start(sim, 1, "initiator", NULL);
    const char *reader = await_object(device->client, "Reader.State", "searching");
    ck_assert_str_eq(reader_property(device, "Device"), sim_device(sim, 1));
    ck_assert_str_ne(reader_property(device, "Name"), "");
    ck_assert_str_eq(reader_property(device, "Role"), "");
    ck_assert_str_eq(reader_property(device, "Problem"), "");
    ck_assert_uint_eq(list_objects(device->client, "Session")->len, 0);

    struct client *listener = client_new(device->address);
    sim_do(sim, "touch");
    await_broadcast_state(listener, reader, "linked");
    GVariant *added = await_signal(listener, MANAGER, OBJECT_MANAGER ".InterfacesAdded", 0);
    const char *session = await_object(device->client, "Session.State", "idle");
    ck_assert_str_eq(string_of(child(added, 0)), session);

    sim_do(sim, "part");
    await_broadcast_state(listener, reader, "searching");
    GVariant *removed = await_signal(listener, MANAGER, OBJECT_MANAGER ".InterfacesRemoved", 0);
    ck_assert_str_eq(string_of(child(removed, 0)), session);
    ck_assert_str_eq(reader_property(device, "Role"), "");

    sim_do(sim, "touch");
    ck_assert_str_ne(await_object(device->client, "Session.State", "idle"), session);
}
END_TEST

START_TEST(nfcid3_is_fresh_for_each_tap)
{
    struct pair pair = pair_start();
    struct sessions first = establish(pair.a->client, pair.b->client, "sse", 2);
    sim_do(pair.sim, "part");
    assert_closes(first.sender, "link-lost");
    sim_do(pair.sim, "touch");
    struct sessions second = establish(pair.a->client, pair.b->client, "sse", 2);
    ck_assert(!g_variant_equal(entry(first.sender.info, "peer", "ay"),
                               entry(second.sender.info, "peer", "ay")));
    ck_assert(!g_variant_equal(entry(first.recipient.info, "peer", "ay"),
                               entry(second.recipient.info, "peer", "ay")));
}
END_TEST

START_TEST(peer_with_our_own_nfcid3)
{
    struct pair pair =
        pair_start_with("initiator", "target", ARGV("--nfcid3", "00112233445566778899"));
    device_await_log(pair.a, "our own NFCID3");
    ck_assert_uint_eq(list_objects(pair.a->client, "Session")->len, 0);
}
END_TEST

// Each end has one message unread.
static struct sessions channel_in_use(struct pair pair)
{
    struct sessions ends = establish_channel(pair);
    succeeds(send_data(ends.sender, pattern(9, 1)));
    succeeds(send_data(ends.recipient, pattern(9, 1)));
    return ends;
}

static void assert_link_lost(struct sessions ends)
{
    const struct session both[] = {ends.sender, ends.recipient};
    for (size_t i = 0; i < G_N_ELEMENTS(both); i++) {
        assert_closes(both[i], "link-lost");
        assert_retrieves(both[i], pattern(9, 1));
        fails(retrieve_data(both[i], ""), "link-lost");
        fails(send_data(both[i], pattern(9, 2)), "link-lost");
    }
}

static const char *const mishaps[][2] = {
    {"part", "touch"}, {"unplug 1", "plug 1"}, {"unplug 2", "plug 2"}};

START_TEST(devices_parted_or_unplugged)
{
    struct pair pair = pair_start();
    struct sessions ends = channel_in_use(pair);
    sim_do(pair.sim, mishaps[_i][0]);
    assert_link_lost(ends);
    sim_do(pair.sim, mishaps[_i][1]);
    assert_tap_works(pair);
}
END_TEST

START_TEST(parting_fails_the_calls_in_progress)
{
    struct sim *sim = field_new(2, ARGV("--realtime"));
    struct device *target = device_start(sim, 2, "target", NULL);
    struct device *initiator = device_start(sim, 1, "initiator", NULL);
    struct sessions ends = establish(initiator->client, target->client, "sch", 2);
    struct call *retrieve = retrieve_data(ends.recipient, "");
    unsigned under_way = sim_count(sim, "octets") + 400;
    struct call *begun = send_data(ends.sender, pattern(65536, 1));
    struct call *queued = send_data(ends.sender, pattern(1, 2));
    WAIT_UNTIL(sim_count(sim, "octets") > under_way, "the message to begin");
    sim_do(sim, "part");
    fails(begun, "link-lost");
    fails(queued, "link-lost");
    fails(retrieve, "link-lost");
}
END_TEST

static const struct {
    bool of_initiator;
    int signal;
} worker_fates[] = {{true, SIGKILL}, {false, SIGKILL}, {true, SIGSTOP}, {false, SIGSTOP}};

START_TEST(worker_killed_or_hung)
{
    struct pair pair = pair_start();
    struct sessions ends = channel_in_use(pair);
    struct device *device = worker_fates[_i].of_initiator ? pair.a : pair.b;
    pid_t worker = device_worker(device);
    ck_assert_int_eq(kill(worker, worker_fates[_i].signal), 0);
    assert_link_lost(ends);
    assert_tap_works(pair);
    ck_assert_int_ne(device_worker(device), worker);
}
END_TEST

START_TEST(reader_appears_after_the_start)
{
    struct sim *sim = field_new(2, NULL);
    sim_do(sim, "unplug 1");
    struct device *other = device_start(sim, 2, "target", NULL);
    struct device *device = device_start(sim, 1, "initiator", NULL);
    WAIT_UNTIL(strstr(reader_property(device, "Problem"), sim_path(sim, 1)), "the Problem");
    ck_assert_str_eq(reader_property(device, "ProblemToken"), "missing");
    ck_assert_str_eq(reader_property(device, "State"), "unavailable");
    device_await_log(device, sim_path(sim, 1));

    struct call *connect = start_connect(device->client, "sse", 2, "");
    client_settle(device->client);
    struct call *accept = start_accept(other->client, "sse", 2, "");
    sim_do(sim, "plug 1");
    assert_same_service(session_of(device->client, connect), session_of(other->client, accept));
    ck_assert_str_eq(reader_property(device, "Problem"), "");
    ck_assert_str_eq(reader_property(device, "ProblemToken"), "");
}
END_TEST

START_TEST(reader_held_by_another_daemon)
{
    struct pair pair = pair_start();
    await_object(pair.a->client, "Reader.State", "linked");
    struct device *intruder = device_start(pair.sim, 1, "initiator", NULL);
    WAIT_UNTIL(strstr(reader_property(intruder, "Problem"), sim_path(pair.sim, 1)), "the Problem");
    ck_assert_str_eq(reader_property(intruder, "ProblemToken"), "in-use");
    assert_tap_works(pair);
}
END_TEST

START_TEST(two_readers_serve_two_peers)
{
    struct sim *sim = field_new(4, ARGV("--apart"));
    struct device *hub = device_start(sim, 1, "initiator", ARGV("--device", sim_path(sim, 2)));
    struct device *peers[2];
    const char *readers[2];
    // One link at a time, so that it is known which reader has which peer.
    for (unsigned i = 0; i < 2; i++) {
        peers[i] = device_start(sim, 3 + i, "target", NULL);
        sim_do(sim, text("touch %u", 1 + i));
        sim_do(sim, text("touch %u", 3 + i));
        readers[i] = await_object(hub->client, "Reader.Device", sim_device(sim, 1 + i));
        await_property(hub->client, readers[i], "Reader.State", "linked");
    }

    struct sessions ends[2];
    for (int i = 1; i >= 0; i--) {
        struct call *accept = start_accept(peers[i]->client, "sch", 2, "");
        const char *options = text("'reader': <objectpath '%s'>", readers[i]);
        ends[i].sender = session_of(hub->client, start_connect(hub->client, "sch", 2, options));
        ends[i].recipient = session_of(peers[i]->client, accept);
        ck_assert_str_eq(string_property(hub->client, ends[i].sender.path, "Session.Reader"),
                         readers[i]);
    }
    send_data(ends[0].sender, pattern(5000, 1));
    send_data(ends[1].sender, pattern(5000, 2));
    assert_retrieves(ends[0].recipient, pattern(5000, 1));
    assert_retrieves(ends[1].recipient, pattern(5000, 2));

    sim_do(sim, "part 3");
    assert_closes(ends[0].sender, "link-lost");
    assert_carries(ends[1].recipient, ends[1].sender, pattern(5, 3));
}
END_TEST

START_TEST(reader_option_names_no_reader)
{
    struct client *client = device_start_alone()->client;
    fails(start_connect(client, "sch", 2, "'reader': <objectpath '/org/nfcsec/nowhere'>"),
          "no-reader");
}
END_TEST

START_TEST(mute_reader_has_its_token)
{
    struct sim *sim = field_new(1, NULL);
    sim_do(sim, "fault 1 mute");
    struct device *device = device_start(sim, 1, "initiator", NULL);
    await_property(device->client, device_reader(device), "Reader.ProblemToken", "no-answer");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("readers");
    ADD_TABLE_TEST(suite, roles_find_each_other, roles);
    ADD_TABLE_TEST(suite, each_bit_rate, rates);
    ADD_TABLE_TEST(suite, both_use_the_smaller_max_frame, max_frames);
    ADD_TEST(suite, tap_is_announced_to_all);
    ADD_TEST(suite, nfcid3_is_fresh_for_each_tap);
    ADD_TEST(suite, peer_with_our_own_nfcid3);
    ADD_TABLE_TEST(suite, devices_parted_or_unplugged, mishaps);
    ADD_TEST(suite, parting_fails_the_calls_in_progress);
    ADD_TABLE_TEST(suite, worker_killed_or_hung, worker_fates);
    ADD_TEST(suite, reader_appears_after_the_start);
    ADD_TEST(suite, reader_held_by_another_daemon);
    ADD_TEST(suite, two_readers_serve_two_peers);
    ADD_TEST(suite, reader_option_names_no_reader);
    ADD_TEST(suite, mute_reader_has_its_token);
    return suite;
}
