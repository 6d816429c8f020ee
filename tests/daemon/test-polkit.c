// The real polkitd with the shipped actions, rules and bus policy. The test has a mount namespace
// of its own, in which it invents the users and their logins.
#include "support/session.h"

#include <gio/gunixfdlist.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

enum {
    DAEMON = 61000,
    MEMBER = 61002,
    SECOND_MEMBER = 61003,
    OUTSIDER = 61004,
};

static const char users[] = "root:x:0:0::/:/bin/false\n"
                            "nfcsecd:x:61000:61000::/:/bin/false\n"
                            "polkitd:x:61001:61001::/:/bin/false\n"
                            "member:x:61002:61002::/:/bin/false\n"
                            "second:x:61003:61002::/:/bin/false\n"
                            "outsider:x:61004:61002::/:/bin/false\n";
static const char groups[] = "root:x:0:\nnfcsecd:x:61000:\npolkitd:x:61001:\nusers:x:61002:\n"
                             "nfcsec:x:61005:member,second\n";

// What a distribution's system.conf allows before any service adds to it.
static const char system_rules[] =
    "<policy context='default'><allow user='*'/><deny own='*'/><deny send_type='method_call'/>"
    "<allow send_type='signal'/><allow send_requested_reply='true' send_type='method_return'/>"
    "<allow send_requested_reply='true' send_type='error'/><allow receive_sender='*'/>"
    "<allow send_destination='org.freedesktop.DBus'/></policy>"
    "<include>/usr/share/dbus-1/system.d/org.freedesktop.PolicyKit1.conf</include>"
    "<include>" DBUS_DIRECTORY "/org.nfcsec.conf</include>";

static void cover_file(const char *path, const char *content)
{
    const char *stand_in = text("%s/file", new_directory());
    write_file(stand_in, SPAN_TEXT(content));
    ck_assert_int_eq(mount(stand_in, path, NULL, MS_BIND, NULL), 0);
}

static void cover_folder(const char *path)
{
    ck_assert_int_eq(mount("none", path, "tmpfs", 0, "mode=755"), 0);
}

static void put(const char *folder, const char *name, struct span content)
{
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0755), 0);
    write_file(text("%s/%s", folder, name), content);
}

static bool enter_invented_machine(void)
{
    if (!running_as_root())
        return false;
    // Outside a namespace of its own, mounting cgroup2 would change its options for the machine.
    if (unshare(CLONE_NEWNS | CLONE_NEWCGROUP) != 0) {
        puts("skipped: no mount namespace can be made here");
        return false;
    }
    ck_assert_int_eq(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL), 0);
    cover_file("/etc/passwd", users);
    cover_file("/etc/group", groups);
    cover_folder("/run");
    cover_folder("/etc/polkit-1");
    cover_folder("/usr/share/polkit-1");
    put("/usr/share/polkit-1/actions", "org.nfcsec.policy",
        read_file(DBUS_DIRECTORY "/org.nfcsec.policy"));
    put("/usr/share/polkit-1/rules.d", "50-nfcsec.rules",
        read_file(DBUS_DIRECTORY "/50-nfcsec.rules"));
    return true;
}

// polkit finds a process's login by its control group, and reads the rest from logind's files.
static void log_in(uid_t uid, bool active)
{
    const char *group = text("/user.slice/user-%u.slice/session-c1.scope", uid);
    const char *state = active ? "active" : "online";
    cover_folder("/sys/fs");
    ck_assert_int_eq(g_mkdir_with_parents("/sys/fs/cgroup", 0755), 0);
    ck_assert_int_eq(mount("none", "/sys/fs/cgroup", "cgroup2", MS_RDONLY, NULL), 0);
    cover_file("/proc/1/cgroup", "0::/init.scope\n");
    cover_file(text("/proc/%d/cgroup", getpid()), text("0::%s\n", group));
    const char *login = text("UID=%u\nACTIVE=%d\nSTATE=%s\nSEAT=seat0\n", uid, active, state);
    put("/run/systemd/sessions", "c1", SPAN_TEXT(login));
    put("/run/systemd/users", text("%u", uid), SPAN_TEXT(text("STATE=%s\n", state)));
}

struct machine {
    struct device *device;
    struct device *peer;
    struct process *polkitd;
};

static struct machine machine_start(void)
{
    struct sim *sim = field_new(2, NULL);
    ck_assert_int_eq(chown(sim_path(sim, 1), DAEMON, DAEMON), 0);
    struct machine machine = {.peer = device_start(sim, 2, "target", NULL)};
    struct device *device = machine.device = device_new_on(bus_start_with(system_rules));
    const char *const *environment = ARGV(text("DBUS_SYSTEM_BUS_ADDRESS=%s", device->address));
    machine.polkitd =
        KEEP(process_start(ARGV("/usr/lib/polkit-1/polkitd"),
                           &(struct process_options){environment, .merge_stderr = true}),
             process_kill);
    WAIT_UNTIL(client_sees_name(device->client, "org.freedesktop.PolicyKit1"), "polkitd");
    device->uid = DAEMON;
    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    return machine;
}

static struct call *list_keys(struct client *client)
{
    return call(client, MANAGER, "Manager.ListKeys", "()");
}

static void assert_allowed(struct machine machine, uid_t uid)
{
    struct client *user = client_new_as(machine.device->address, uid);
    succeeds(add_key(user, "mine", pattern(16, uid), ""));
    struct sessions ends = establish(user, machine.peer->client, "sch", 2);
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
    succeeds(session_call(ends.sender, "Terminate"));
}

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
    return suite;
}
