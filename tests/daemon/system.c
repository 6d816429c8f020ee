#include "daemon/system.h"

#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <unistd.h>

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

void cover_file(const char *path, const char *content)
{
    const char *stand_in = text("%s/file", new_directory());
    write_file(stand_in, SPAN_TEXT(content));
    ck_assert_int_eq(mount(stand_in, path, NULL, MS_BIND, NULL), 0);
}

static void cover_folder(const char *path)
{
    ck_assert_int_eq(mount("none", path, "tmpfs", 0, "mode=755"), 0);
}

void put(const char *folder, const char *name, struct span content)
{
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0755), 0);
    write_file(text("%s/%s", folder, name), content);
}

bool enter_invented_machine(void)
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
void log_in(uid_t uid, bool active)
{
    const char *group = text("/user.slice/user-%u.slice/session-c1.scope", uid);
    cover_folder("/sys/fs");
    ck_assert_int_eq(g_mkdir_with_parents("/sys/fs/cgroup", 0755), 0);
    ck_assert_int_eq(mount("none", "/sys/fs/cgroup", "cgroup2", MS_RDONLY, NULL), 0);
    cover_file("/proc/1/cgroup", "0::/init.scope\n");
    cover_file(text("/proc/%d/cgroup", getpid()), text("0::%s\n", group));
    ck_assert_int_eq(g_mkdir_with_parents("/run/systemd/seats", 0755), 0);
    ck_assert_int_eq(g_mkdir_with_parents("/run/systemd/machines", 0755), 0);
    set_active(uid, active);
}

// Renamed into place, which is what polkit watches for.
void set_active(uid_t uid, bool active)
{
    const char *state = active ? "active" : "online";
    const char *login = text("UID=%u\nACTIVE=%d\nSTATE=%s\nSEAT=seat0\n", uid, active, state);
    put("/run/systemd/users", text("%u", uid), SPAN_TEXT(text("STATE=%s\n", state)));
    put("/run/systemd/sessions", ".draft", SPAN_TEXT(login));
    ck_assert_int_eq(rename("/run/systemd/sessions/.draft", "/run/systemd/sessions/c1"), 0);
}

struct machine machine_start(void)
{
    struct sim *sim = field_new(2, NULL);
    ck_assert_int_eq(chown(sim_path(sim, 1), DAEMON, DAEMON), 0);
    struct machine machine = {.sim = sim, .peer = device_start(sim, 2, "target", NULL)};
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

struct call *list_keys(struct client *client)
{
    return call(client, MANAGER, "Manager.ListKeys", "()");
}

void assert_allowed(struct machine machine, uid_t uid)
{
    struct client *user = client_new_as(machine.device->address, uid);
    succeeds(add_key(user, "mine", pattern(16, uid), ""));
    struct sessions ends = establish(user, machine.peer->client, "sch", 2);
    assert_carries(ends.sender, ends.recipient, pattern(5, 1));
    succeeds(session_call(ends.sender, "Terminate"));
}

static void close_deaf_client(void *bus)
{
    sd_bus_close_unref(bus);
}

sd_bus *deaf_client_new(const char *address, uid_t uid)
{
    sd_bus *bus;
    const char *name;
    uid_t own = geteuid();
    ck_assert_int_eq(seteuid(uid), 0);
    ck_assert(sd_bus_new(&bus) >= 0 && sd_bus_set_address(bus, address) >= 0 &&
              sd_bus_set_bus_client(bus, true) >= 0 && sd_bus_start(bus) >= 0 &&
              sd_bus_get_unique_name(bus, &name) >= 0);
    ck_assert_int_eq(seteuid(own), 0);
    ck_assert_int_eq(prctl(PR_SET_DUMPABLE, 1), 0);
    return keep_with(bus, close_deaf_client);
}

void deaf_call(sd_bus *bus, const char *path, const char *interface, const char *member,
               const char *types, ...)
{
    sd_bus_message *message;
    ck_assert_int_ge(
        sd_bus_message_new_method_call(bus, &message, BUS_NAME, path, interface, member), 0);
    va_list values;
    va_start(values, types);
    ck_assert_int_ge(sd_bus_message_appendv(message, types, values), 0);
    va_end(values);
    uint64_t wants_reply;
    ck_assert(sd_bus_send(bus, message, &wants_reply) >= 0 && sd_bus_flush(bus) >= 0);
    sd_bus_message_unref(message);
}
