// No caller can end the daemon, swell it, or keep another user from being served.
#include "daemon/system.h"
#include "support/channel.h"
#include "support/desk.h"

#include <gio/gunixfdlist.h>
#include <signal.h>
#include <unistd.h>

#define MANAGER_INTERFACE BUS_NAME ".Manager"

static const char *long_text(size_t size)
{
    return KEEP(g_strnfill(size, 'a'), g_free);
}

START_TEST(calls_that_sd_bus_cannot_bear_are_refused)
{
    if (!enter_invented_machine())
        return;
    cover_file("/etc/machine-id", "");
    struct machine machine = machine_start();
    struct client *user = client_new_as(machine.device->address, OUTSIDER);
    client_settle(user);
    fails(call(user, MANAGER, PROPERTIES ".Get", "(%s, 'x')", long_text(32 * 1024 * 1024 - 200)),
          "too-large");
    fails(call(user, MANAGER, PROPERTIES ".Get", "('', %s)", "\xef\xbf\xbe"), "invalid-argument");
    fails(call(user, MANAGER, PROPERTIES ".GetAll", "(%s,)", "\xef\xbf\xbe"), "invalid-argument");
    fails(call(user, MANAGER, "org.freedesktop.DBus.Peer.GetMachineId", "()"), "failed");
    GString *path = g_string_new(MANAGER);
    while (path->len < 60000)
        g_string_append(path, "/a");
    ASSERT_CONTAINS(outcome(call(user, path->str, "Manager.ListKeys", "()")), "UnknownObject");
    g_string_free(path, TRUE);
    // Under ASan, sd-bus takes so long over the 32 MiB that the peer gives up the link.
    unsigned exchanges = sim_count(machine.sim, "exchanges");
    WAIT_UNTIL(sim_count(machine.sim, "exchanges") > exchanges, "a link that works");
    assert_allowed(machine, MEMBER);
}
END_TEST

START_TEST(signals_bring_no_descriptors)
{
    if (!enter_invented_machine())
        return;
    struct device *device = machine_start().device;
    struct client *user = client_new_as(device->address, OUTSIDER);
    client_settle(user);
    unsigned before = count_descriptors(device->process->pid);
    for (int i = 0; i < 10; i++) {
        g_autoptr(GDBusMessage) signal =
            g_dbus_message_new_signal(text("/%s", long_text(66000)), "org.example.A", "B");
        g_autoptr(GUnixFDList) descriptors = g_unix_fd_list_new();
        ck_assert_int_ge(g_unix_fd_list_append(descriptors, STDERR_FILENO, NULL), 0);
        g_dbus_message_set_unix_fd_list(signal, descriptors);
        g_dbus_message_set_destination(signal, BUS_NAME);
        ck_assert(g_dbus_connection_send_message(user->connection, signal, 0, NULL, NULL));
    }
    client_settle(user);
    ck_assert_uint_eq(count_descriptors(device->process->pid), before);
}
END_TEST

static void assert_never_grew_past(const struct device *device, unsigned mebibytes)
{
#ifndef __SANITIZE_ADDRESS__ // which keeps what is freed
    const char *status =
        (const char *)read_file(text("/proc/%d/status", device->process->pid)).data;
    ck_assert_uint_lt(g_ascii_strtoull(strstr(status, "VmHWM:") + strlen("VmHWM:"), NULL, 10),
                      mebibytes * 1024UL);
#endif
}

// The daemon is stopped, so that all of this lies before the bus's word on who is calling.
START_TEST(new_connections_share_one_allowance_and_keep_nobody_out)
{
    if (!enter_invented_machine())
        return;
    struct device *device = machine_start().device;
    ck_assert_int_eq(kill(device->process->pid, SIGSTOP), 0);
    const char *name = long_text(120000);
    for (int connection = 0; connection < 8; connection++) {
        sd_bus *greedy = deaf_client_new(device->address, OUTSIDER);
        for (int i = 0; i < 110; i++)
            deaf_call(greedy, MANAGER, MANAGER_INTERFACE, "RemoveKey", "s", name);
    }
    struct client *member = client_new_as(device->address, MEMBER);
    struct call *adding = add_key(member, "k", pattern(16, 1), "");
    ck_assert(client_sees_name(member, BUS_NAME));
    ck_assert_int_eq(kill(device->process->pid, SIGCONT), 0);
    succeeds(adding);
    assert_never_grew_past(device, 40);
}
END_TEST

START_TEST(users_take_turns_at_the_key_store)
{
    if (!running_as_root())
        return;
    struct device *device = device_new();
    device->uid = NOBODY;
    device_run(device, ARGV("--device", text("%s/absent", device->state_directory)));
    succeeds(add_key(device->client, "0", pattern(16, 1), ""));
    const char *folder = text("%s/keys/0", device->state_directory);
    for (int i = 1; i < 200; i++)
        ck_assert_int_eq(link(text("%s/0.key", folder), text("%s/%d.key", folder, i)), 0);
    struct client *other = client_new_as(device->address, NOBODY);
    client_settle(other);

    ck_assert_int_eq(kill(device->process->pid, SIGSTOP), 0);
    for (int i = 0; i < 1999; i++)
        list_keys(device->client);
    struct call *last = list_keys(device->client);
    ck_assert(client_sees_name(device->client, BUS_NAME));
    struct call *adding = add_key(other, "k", pattern(16, 2), "");
    ck_assert_int_eq(kill(device->process->pid, SIGCONT), 0);
    succeeds(adding);
    device_stop(device);
    fails(last, "terminated");
}
END_TEST

static const char *closed_session(struct client *owner, struct client *peer)
{
    struct session session = establish(owner, peer, "sch", 2).sender;
    succeeds(session_call(session, "Terminate"));
    return session.path;
}

START_TEST(unread_sockets_stall_nobody)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    const char *address = machine.device->address;
    struct client *owner = client_new_as(address, MEMBER);
    sd_bus *deaf = deaf_client_new(address, MEMBER);
    // Fills its socket, so that all that follows stays with the bus.
    for (int i = 0; i < 8; i++)
        deaf_call(deaf, MANAGER, PROPERTIES, "Get", "ss", "", long_text(100000));
    for (int i = 0; i < 70; i++)
        deaf_call(deaf, closed_session(owner, machine.peer->client), BUS_NAME ".Session",
                  "OpenChannel", "");
    struct session spare = {owner, closed_session(owner, machine.peer->client), NULL};
    fails(session_call(spare, "OpenChannel"), "busy");

    struct client *other = client_new_as(address, SECOND_MEMBER);
    struct sessions ends = establish(other, machine.peer->client, "sch", 2);
    close(open_channel(ends.sender));
    sd_bus_close(deaf);
    WAIT_UNTIL(!*outcome(session_call(spare, "OpenChannel")), "room for a channel");
    for (int i = 0; i < 350; i++)
        fails(session_call(spare, "OpenChannel"), "invalid-state");
}
END_TEST

START_TEST(channels_that_are_closed_or_used_do_not_count)
{
    struct pair pair = pair_start();
    int kept[40];
    for (size_t i = 0; i < G_N_ELEMENTS(kept); i++) {
        struct sessions ends = establish_channel(pair);
        kept[i] = open_channel(ends.sender);
        write_packet(kept[i], packet_of(SPAN_EMPTY));
        assert_retrieves(ends.recipient, SPAN_EMPTY);
        close(open_channel(ends.recipient));
        assert_closes(ends.sender, "terminated");
    }
    for (size_t i = 0; i < G_N_ELEMENTS(kept); i++)
        close(kept[i]);
}
END_TEST

START_TEST(daemon_waits_for_a_bus_that_takes_no_replies)
{
    struct device *device = device_new_on(
        bus_start_with("<limit name='max_incoming_bytes'>1000000</limit>"
                       "<limit name='max_replies_per_connection'>4096</limit>"
                       "<policy context='default'><allow own='*'/><allow send_destination='*'/>"
                       "<allow receive_sender='*'/></policy>"));
    device_run(device, ARGV("--device", text("%s/absent", device->state_directory)));
    client_settle(device->client); // a stalled bus could no longer name it
    sd_bus *deaf = deaf_client_new(device->address, geteuid());
    for (int i = 0; i < 30; i++)
        deaf_call(deaf, MANAGER, PROPERTIES, "Get", "ss", "", long_text(100000));
    struct call *last = NULL;
    for (int i = 0; i < 1000; i++)
        last = call(device->client, MANAGER, PROPERTIES ".Get", "('', %s)", long_text(60000));
    device_await_log(device, "takes no replies");
    assert_never_grew_past(device, 40);
    sd_bus_close(deaf);
    ASSERT_CONTAINS(outcome(last), "Unknown");
    succeeds(list_keys(device->client));
}
END_TEST

START_TEST(call_gets_a_reply_if_the_bus_is_slow_to_name_the_caller)
{
    struct device *device = device_new();
    device->wrapper = ARGV("env", "SYSTEMD_BUS_TIMEOUT=3");
    device_run(device, ARGV("--device", text("%s/absent", device->state_directory)));
    struct client *client = client_new(device->address);
    ck_assert_int_eq(kill(device->process->pid, SIGSTOP), 0);
    struct call *listing = list_keys(client);
    // The second answer shows that the bus has also written what it had queued before the first.
    ck_assert(client_sees_name(client, BUS_NAME) && client_sees_name(client, BUS_NAME));
    ck_assert_int_eq(kill(bus_process(client), SIGSTOP), 0);
    ck_assert_int_eq(kill(device->process->pid, SIGCONT), 0);
    device_await_log(device, "who is calling");
    ck_assert_int_eq(kill(bus_process(client), SIGCONT), 0);
    fails(listing, "busy");
    succeeds(list_keys(client));
}
END_TEST

START_TEST(user_with_too_many_calls_can_still_end_a_session)
{
    struct sessions ends = establish_channel(pair_start());
    struct call *last = NULL;
    for (int i = 0; i < 2048; i++)
        last = retrieve_data(ends.sender, "");
    fails(retrieve_data(ends.sender, ""), "busy");
    succeeds(session_call(ends.sender, "Terminate"));
    fails(last, "terminated");
}
END_TEST

static struct client *other_byte_order(const char *address)
{
    struct client *client = client_new(address);
    client->swaps_bytes = true;
    return client;
}

START_TEST(caller_of_the_other_byte_order_passes_octets)
{
    struct pair pair = pair_start();
    struct client *client = other_byte_order(pair.a->address);
    succeeds(add_key(client, "default", pattern(32, 1), "'peer': <[byte 0,1,2,3,4,5,6,7,8,9]>"));
    ck_assert_str_eq(
        hex(octets_of(entry(child(child(succeeds(list_keys(client)), 0), 0), "peer", "ay"))),
        "00010203040506070809");
    succeeds(add_key(pair.b->client, "default", pattern(32, 1), ""));
    struct sessions ends = establish(client, pair.b->client, "sch", 4);
    assert_carries(ends.sender, ends.recipient, SPAN_EMPTY);
    assert_carries(ends.sender, ends.recipient, pattern(65536, 2));
    fails(send_data(ends.sender, pattern(200000, 2)), "too-large");

    struct desk desk = desk_start("");
    client = other_byte_order(desk.device->address);
    GVariant *opened =
        succeeds(call(client, MANAGER, "Manager.OpenDocument", "({'mrz': <%s>},)", desk_mrz(desk)));
    GVariant *response = succeeds(call(client, string_of(child(opened, 0)), "Document.Transmit",
                                       "([byte 0, 0xa4, 2, 0x0c, 2, 1, 1],)"));
    ck_assert_str_eq(hex(octets_of(child(response, 0))), "9000");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("guards");
    ADD_TEST(suite, calls_that_sd_bus_cannot_bear_are_refused);
    ADD_TEST(suite, signals_bring_no_descriptors);
    ADD_TEST(suite, new_connections_share_one_allowance_and_keep_nobody_out);
    ADD_TEST(suite, users_take_turns_at_the_key_store);
    ADD_TEST(suite, unread_sockets_stall_nobody);
    ADD_TEST(suite, channels_that_are_closed_or_used_do_not_count);
    ADD_TEST(suite, daemon_waits_for_a_bus_that_takes_no_replies);
    ADD_TEST(suite, call_gets_a_reply_if_the_bus_is_slow_to_name_the_caller);
    ADD_TEST(suite, user_with_too_many_calls_can_still_end_a_session);
    ADD_TEST(suite, caller_of_the_other_byte_order_passes_octets);
    return suite;
}
