// Who may call, as the real polkitd and the shipped policy decide.
#include "daemon/system.h"

#include <gio/gunixfdlist.h>
#include <signal.h>
#include <unistd.h>

static void assert_denied(struct machine machine, uid_t uid)
{
    struct client *user = client_new_as(machine.device->address, uid);
    ASSERT_CONTAINS(fails(start_connect(user, "sse", 2, ""), "not-authorized"), "polkit denies");
    ASSERT_CONTAINS(fails(list_keys(user), "not-authorized"), "org.nfcsec.manage-keys");
    fails(start_accept(user, "sse", 2, ""), "not-authorized");
    fails(add_key(user, "mine", pattern(16, 1), ""), "not-authorized");
    fails(call(user, MANAGER, "Manager.Cancel", "('any',)"), "invalid-argument");
    ck_assert_uint_eq(list_objects(user, "Reader")->len, 1);
}

START_TEST(members_of_the_group_are_allowed_and_others_denied)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    assert_allowed(machine, MEMBER);
    assert_allowed(machine, DAEMON);
    assert_denied(machine, OUTSIDER);
}
END_TEST

START_TEST(local_user_is_allowed_only_while_active)
{
    if (!enter_invented_machine())
        return;
    log_in(OUTSIDER, _i);
    (_i ? assert_allowed : assert_denied)(machine_start(), OUTSIDER);
}
END_TEST

START_TEST(actions_are_granted_one_by_one)
{
    if (!enter_invented_machine())
        return;
    put("/etc/polkit-1/rules.d", "10-keys-only.rules",
        SPAN_TEXT("polkit.addRule(function (action) {"
                  "if (action.id == 'org.nfcsec.manage-keys') return polkit.Result.YES; });"));
    struct client *user = client_new_as(machine_start().device->address, OUTSIDER);
    succeeds(list_keys(user));
    ASSERT_CONTAINS(fails(start_connect(user, "sse", 2, ""), "not-authorized"),
                    "org.nfcsec.use-sessions");
}
END_TEST

START_TEST(members_do_not_see_each_other)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    struct client *one = client_new_as(machine.device->address, MEMBER);
    struct client *other = client_new_as(machine.device->address, SECOND_MEMBER);
    share_key(one, machine.peer->client);
    ck_assert_uint_eq(g_variant_n_children(child(succeeds(list_keys(other)), 0)), 0);
    fails(start_connect(other, "sch", 4, ""), "no-such-key");

    struct sessions ends = establish(one, machine.peer->client, "sch", 4);
    succeeds(send_data(ends.recipient, pattern(5, 1)));
    struct session intruding = {.client = other, .path = ends.sender.path};
    fails(retrieve_data(intruding, ""), "not-authorized");
    fails(session_call(intruding, "Terminate"), "not-authorized");
    ck_assert_uint_eq(list_objects(other, "Session")->len, 0);
    assert_retrieves(ends.sender, pattern(5, 1));
    ck_assert_uint_eq(signals_seen(other, ends.sender.path, NULL)->len, 0);
}
END_TEST

START_TEST(slow_polkit_holds_up_nobody_else_and_keeps_the_order)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    // These take all of their user's places for questions, and then leave.
    struct client *leavers[4];
    for (unsigned i = 0; i < G_N_ELEMENTS(leavers); i++) {
        leavers[i] = client_new_as(machine.device->address, MEMBER);
        client_settle(leavers[i]);
        list_keys(leavers[i]);
    }
    struct call *removals[12];
    for (unsigned i = 0; i < G_N_ELEMENTS(removals); i++) {
        struct client *user = client_new_as(machine.device->address, MEMBER);
        add_key(user, text("%u", i), pattern(16, i), "");
        removals[i] = call(user, MANAGER, "Manager.RemoveKey", "(%s,)", text("%u", i));
    }
    establish(machine.device->client, machine.peer->client, "sse", 2);
    ck_assert_ptr_null(removals[0]->reply);
    for (unsigned i = 0; i < G_N_ELEMENTS(leavers); i++)
        client_leave(leavers[i]);
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGCONT), 0);
    for (unsigned i = 0; i < G_N_ELEMENTS(removals); i++)
        succeeds(removals[i]);
}
END_TEST

START_TEST(user_floods_the_daemon_with_large_calls)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    struct call *last = NULL;
    for (int connection = 0; connection < 2; connection++) {
        struct client *user = client_new_as(machine.device->address, OUTSIDER);
        client_settle(user);
        fails(add_key(user, "huge", pattern(200000, 1), ""), "too-large");
        struct span large = pattern(100000, 1);
        for (int i = 0; i < 100; i++)
            last = add_key(user, "large", large, "");
        fails(add_key(user, "huge", pattern(200000, 1), ""), "too-large");
    }
    fails(last, "busy");
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGCONT), 0);
    assert_allowed(machine, MEMBER);
}
END_TEST

START_TEST(user_attaches_descriptors_or_takes_the_name)
{
    if (!enter_invented_machine())
        return;
    struct client *user = client_new_as(machine_start().device->address, MEMBER);
    g_autoptr(GUnixFDList) descriptors = g_unix_fd_list_new();
    ck_assert_int_ge(g_unix_fd_list_append(descriptors, STDERR_FILENO, NULL), 0);
    g_autoptr(GError) error = NULL;
    ck_assert_ptr_null(g_dbus_connection_call_with_unix_fd_list_sync(
        user->connection, BUS_NAME, MANAGER, "org.nfcsec.Manager", "ListKeys", NULL, NULL, 0, -1,
        descriptors, NULL, NULL, &error));
    ck_assert(g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_ACCESS_DENIED));
    g_clear_error(&error);
    ck_assert_ptr_null(g_dbus_connection_call_sync(
        user->connection, "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName",
        g_variant_new("(su)", BUS_NAME, 0), NULL, 0, -1, NULL, &error));
    ck_assert(g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_ACCESS_DENIED));
}
END_TEST

static const bool bus_goes_first[] = {false, true};

START_TEST(daemon_stops_while_calls_wait_for_polkit)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    struct device *device = machine.device;
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    // More than their user has places for questions, each with a further call behind it.
    for (unsigned i = 0; i < 8; i++) {
        struct client *user = client_new_as(device->address, MEMBER);
        client_settle(user);
        list_keys(user);
        call(user, MANAGER, "org.freedesktop.DBus.Peer.Ping", "()");
        fails(add_key(user, "huge", pattern(200000, 1), ""), "too-large");
    }
    if (bus_goes_first[_i]) {
        ck_assert_int_eq(kill(bus_process(device->client), SIGTERM), 0);
        ck_assert_int_eq(process_wait(g_steal_pointer(&device->process)), 1);
    } else {
        device_stop(device);
    }
    ck_assert_ptr_null(strstr(device_log(device), "CRITICAL"));
}
END_TEST

#define FOREVER "'timeout': <uint32 4294967295>"

START_TEST(waiting_calls_end_with_the_seat)
{
    if (!enter_invented_machine())
        return;
    log_in(OUTSIDER, true);
    struct machine machine = machine_start();
    struct client *leaver = client_new_as(machine.device->address, OUTSIDER);
    struct client *member = client_new_as(machine.device->address, MEMBER);
    struct call *first = start_accept(leaver, "sse", 2, FOREVER);
    struct call *opening =
        call(leaver, MANAGER, "Manager.OpenDocument", "({'can': <'123456'>, " FOREVER "},)");
    client_settle(leaver);
    struct call *second = start_accept(member, "sse", 2, FOREVER);
    ck_assert(!first->reply && !opening->reply);
    set_active(OUTSIDER, false);
    fails(first, "not-authorized");
    fails(opening, "not-authorized");
    succeeds(start_connect(machine.peer->client, "sse", 2, ""));
    succeeds(second);
}
END_TEST

static void signal_change(struct client *from, const char *destination)
{
    ck_assert(g_dbus_connection_emit_signal(
        from->connection, destination, "/org/freedesktop/PolicyKit1/Authority",
        "org.freedesktop.PolicyKit1.Authority", "Changed", g_variant_new("(u)", 1), NULL));
    client_settle(from);
}

// It stands in for polkit, and never answers.
static GDBusMessage *swallow_calls(GDBusConnection *connection, GDBusMessage *message,
                                   gboolean incoming, void *unused)
{
    if (!incoming || g_dbus_message_get_message_type(message) != G_DBUS_MESSAGE_TYPE_METHOD_CALL)
        return message;
    g_object_unref(message);
    return NULL;
}

START_TEST(doubted_call_takes_no_peer_and_only_polkit_casts_doubt)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    struct client *member = client_new_as(machine.device->address, MEMBER);
    struct call *first = start_accept(member, "sse", 2, FOREVER);
    struct call *second = start_accept(member, "sse", 2, FOREVER);
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    struct client *outsider = client_new_as(machine.device->address, OUTSIDER);
    signal_change(outsider, BUS_NAME);
    signal_change(outsider, NULL);
    succeeds(start_connect(machine.peer->client, "sse", 2, ""));
    succeeds(first);

    struct client *polkit = client_new_as(machine.device->address, POLKITD);
    g_dbus_connection_add_filter(polkit->connection, swallow_calls, NULL, NULL);
    KEEP(g_dbus_connection_call_sync(
             polkit->connection, "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName",
             g_variant_new("(su)", "org.freedesktop.PolicyKit1", G_BUS_NAME_OWNER_FLAGS_REPLACE),
             NULL, 0, -1, NULL, NULL),
         g_variant_unref);
    signal_change(polkit, NULL);
    ASSERT_CONTAINS(fails(start_connect(machine.peer->client, "sse", 2, ""), "peer-error"),
                    "not-accepted");
    ck_assert_ptr_null(second->reply);
}
END_TEST

START_TEST(cancel_needs_no_permission_and_no_polkit)
{
    if (!enter_invented_machine())
        return;
    put("/etc/polkit-1/rules.d", "10-documents-only.rules",
        SPAN_TEXT("polkit.addRule(function (action) {"
                  "if (action.id == 'org.nfcsec.read-documents') return polkit.Result.YES; });"));
    struct machine machine = machine_start();
    for (int polkit_stopped = 0; polkit_stopped < 2; polkit_stopped++) {
        if (polkit_stopped)
            ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
        for (int settled = 0; settled < 2; settled++) {
            struct client *user = client_new_as(machine.device->address, OUTSIDER);
            if (settled)
                client_settle(user);
            struct call *opening = call(user, MANAGER, "Manager.OpenDocument",
                                        "({'can': <'123456'>, 'cancel-id': <'x'>},)");
            if (settled && !polkit_stopped)
                client_settle(user);
            succeeds(call(user, MANAGER, "Manager.Cancel", "('x',)"));
            fails(opening, "cancelled");
        }
    }
}
END_TEST

START_TEST(callers_who_leave_do_not_use_up_the_questions)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    for (int i = 0; i < 140; i++) {
        struct client *leaver = client_new_as(machine.device->address, OUTSIDER);
        client_settle(leaver);
        list_keys(leaver);
        client_leave(leaver);
    }
    struct client *member = client_new_as(machine.device->address, MEMBER);
    client_settle(member);
    struct call *listing = list_keys(member);
    fails(call(member, MANAGER, "Manager.Cancel", "('marks a place',)"), "invalid-argument");
    client_settle(machine.device->client);
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGCONT), 0);
    succeeds(listing);
}
END_TEST

START_TEST(calls_get_a_reply_though_polkit_never_answers)
{
    if (!enter_invented_machine())
        return;
    struct machine machine = machine_start();
    ck_assert_int_eq(kill(machine.polkitd->pid, SIGSTOP), 0);
    struct call *last[8];
    for (size_t i = 0; i < G_N_ELEMENTS(last); i++) {
        struct client *member = client_new_as(machine.device->address, MEMBER);
        for (int behind = 0; behind < 5; behind++)
            last[i] = list_keys(member);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(last); i++)
        ASSERT_CONTAINS(fails(last[i], "not-authorized"), "does not answer");
}
END_TEST

static const char *const halves[][2] = {{"manage-keys", "use-sessions"},
                                        {"use-sessions", "manage-keys"}};

static struct call *try_pairing(struct machine machine, uid_t uid)
{
    return call(client_new_as(machine.device->address, uid), MANAGER, "Manager.Pair",
                "('k', {" NO_WAIT "})");
}

START_TEST(pairing_needs_sessions_and_keys)
{
    if (!enter_invented_machine())
        return;
    put("/etc/polkit-1/rules.d", "10-half.rules",
        SPAN_TEXT(text("polkit.addRule(function (action) {"
                       "if (action.id == 'org.nfcsec.%s') return polkit.Result.YES; });",
                       halves[_i][0])));
    struct machine machine = machine_start();
    ASSERT_CONTAINS(fails(try_pairing(machine, OUTSIDER), "not-authorized"), halves[_i][1]);
    fails(try_pairing(machine, MEMBER), "timeout");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("polkit");
    ADD_TEST(suite, members_of_the_group_are_allowed_and_others_denied);
    add_tests(suite, local_user_is_allowed_only_while_active, 2);
    ADD_TEST(suite, actions_are_granted_one_by_one);
    ADD_TEST(suite, members_do_not_see_each_other);
    ADD_TEST(suite, slow_polkit_holds_up_nobody_else_and_keeps_the_order);
    ADD_TEST(suite, user_floods_the_daemon_with_large_calls);
    ADD_TEST(suite, user_attaches_descriptors_or_takes_the_name);
    ADD_TABLE_TEST(suite, daemon_stops_while_calls_wait_for_polkit, bus_goes_first);
    ADD_TEST(suite, waiting_calls_end_with_the_seat);
    ADD_TEST(suite, doubted_call_takes_no_peer_and_only_polkit_casts_doubt);
    ADD_TEST(suite, cancel_needs_no_permission_and_no_polkit);
    ADD_TEST(suite, callers_who_leave_do_not_use_up_the_questions);
    ADD_TEST(suite, calls_get_a_reply_though_polkit_never_answers);
    ADD_TABLE_TEST(suite, pairing_needs_sessions_and_keys, halves);
    return suite;
}
