#include "support/device.h"

#include <sys/stat.h>
#include <unistd.h>

const char daemon_program[] = DAEMON_PROGRAM;
const char worker_program[] = WORKER_PROGRAM;

struct sim *field_new(unsigned readers, const char *const *flags)
{
    return KEEP(sim_start(readers, flags), sim_stop);
}

static void stop_if_running(struct device *device)
{
    if (device->process)
        device_stop(device);
}

struct device *device_new(void)
{
    return device_new_on(bus_start());
}

struct device *device_new_on(const char *address)
{
    const char *directory = new_directory();
    struct device *device = KEEP(g_new0(struct device, 1), g_free);
    device->address = address;
    device->state_directory = new_directory();
    device->config_path = text("%s/nfcsecd.conf", directory);
    device->log_path = text("%s/nfcsecd.log", directory);
    device->uid = geteuid();
    device->client = client_new(device->address);
    write_file(device->config_path, SPAN_EMPTY);
    write_file(device->log_path, SPAN_EMPTY);
    return KEEP(device, stop_if_running);
}

static const char *copy_program(const char *program, const char *folder)
{
    const char *copy = text("%s/%s", folder, strrchr(program, '/') + 1);
    write_file(copy, read_file(program));
    ck_assert_int_eq(chmod(copy, 0755), 0);
    return copy;
}

// Another user may be unable to reach the build tree, so it gets a copy of the programs.
static void add_program_as_user(GStrvBuilder *builder, const struct device *device)
{
    const char *folder = new_directory(), *copy = copy_program(daemon_program, folder);
    copy_program(worker_program, folder);
    ck_assert_int_eq(chown(device->state_directory, device->uid, device->uid), 0);
    const char *id = text("%u", device->uid);
    g_strv_builder_add_many(builder, "setpriv", "--reuid", id, "--regid", id, "--clear-groups",
                            "--pdeathsig", "keep", copy, NULL);
}

static struct process *spawn(const struct device *device, const char *const *flags)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    // To a file, since a pipe that nobody reads would stall the daemon.
    g_strv_builder_add_many(builder, "sh", "-c", "exec \"$@\" >>\"$0\" 2>&1", device->log_path,
                            NULL);
    if (device->wrapper)
        g_strv_builder_addv(builder, (const char **)device->wrapper);
    if (device->uid == geteuid())
        g_strv_builder_add(builder, daemon_program);
    else
        add_program_as_user(builder, device);
    g_strv_builder_add_many(builder, "--bus", device->address, "--state-dir",
                            device->state_directory, "--config", device->config_path, NULL);
    if (flags)
        g_strv_builder_addv(builder, (const char **)flags);
    g_auto(GStrv) argv = g_strv_builder_end(builder);

    // Whatever the flags say, the machine's own buses and readers stay out of reach.
    const char *const *environment =
        ARGV(text("DBUS_SYSTEM_BUS_ADDRESS=%s", device->address),
             text("DBUS_SESSION_BUS_ADDRESS=%s", device->address), "LIBNFC_AUTO_SCAN=false");
    struct process *process = process_start((const char *const *)argv,
                                            &(struct process_options){.environment = environment});
    g_free(process->name);
    process->name = g_strdup("nfcsecd");
    return process;
}

static void check_log(const struct device *device)
{
    const char *log = device_log(device);
    ck_assert_msg(!strstr(log, "Sanitizer") && !strstr(log, "runtime error:") &&
                      !strstr(log, "-CRITICAL"),
                  "the log has a report of a fault");
}

void device_run(struct device *device, const char *const *flags)
{
    WAIT_UNTIL(!client_sees_name(device->client, BUS_NAME), "the last daemon to leave the bus");
    device->process = spawn(device, flags);
    WAIT_UNTIL(client_sees_name(device->client, BUS_NAME), "the daemon to come onto the bus");
}

int device_run_to_end(struct device *device, const char *const *flags)
{
    int status = process_wait(spawn(device, flags));
    check_log(device);
    return status;
}

void device_stop(struct device *device)
{
    process_stop(g_steal_pointer(&device->process));
    check_log(device);
}

struct device *device_start(struct sim *sim, unsigned reader, const char *role,
                            const char *const *flags)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "--device", sim_device(sim, reader), "--role", role, NULL);
    if (flags)
        g_strv_builder_addv(builder, (const char **)flags);
    g_auto(GStrv) all = g_strv_builder_end(builder);
    struct device *device = device_new();
    device_run(device, (const char *const *)all);
    return device;
}

struct device *device_start_alone(void)
{
    struct device *device = device_new();
    device_run(device, ARGV("--device", text("pn532_uart:%s/absent", device->state_directory)));
    return device;
}

const char *device_log(const struct device *device)
{
    return (const char *)read_file(device->log_path).data;
}

void device_await_log(const struct device *device, const char *part)
{
    WAIT_UNTIL(strstr(device_log(device), part), part);
}

const char *device_reader(const struct device *device)
{
    GPtrArray *readers;
    WAIT_UNTIL((readers = list_objects(device->client, "Reader"))->len > 0, "a Reader");
    return readers->pdata[0];
}

pid_t device_worker(const struct device *device)
{
    const char *parent = text("\nPPid:\t%d\n", device->process->pid);
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    pid_t worker = 0;
    for (const char *name; (name = g_dir_read_name(processes));) {
        g_autofree char *status = NULL;
        if (g_ascii_isdigit(*name) &&
            g_file_get_contents(text("/proc/%s/status", name), &status, NULL, NULL) &&
            strstr(status, parent)) {
            ck_assert_msg(worker == 0, "the daemon has several children");
            worker = (pid_t)g_ascii_strtoll(name, NULL, 10);
        }
    }
    ck_assert_msg(worker > 0, "the daemon has no child");
    return worker;
}

struct pair pair_start_with(const char *role_a, const char *role_b, const char *const *flags)
{
    struct pair pair = {.sim = field_new(2, NULL)};
    pair.b = device_start(pair.sim, 2, role_b, flags);
    pair.a = device_start(pair.sim, 1, role_a, flags);
    return pair;
}

struct pair pair_start(void)
{
    return pair_start_with("initiator", "target", NULL);
}

unsigned count_descriptors(pid_t pid)
{
    const char *path = text("/proc/%d/fd", pid);
    g_autoptr(GDir) folder = g_dir_open(path, 0, NULL);
    struct stat status;
    if (!folder)
        return stat(path, &status) == 0 ? (unsigned)status.st_size : 0;
    unsigned count = 0;
    while (g_dir_read_name(folder))
        count++;
    return count;
}
