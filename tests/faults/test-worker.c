// The worker as a program of its own: where it is found, its version, and its confinement.
#include "cli/ctl.h"

#include <signal.h>
#include <unistd.h>

static const bool as_nobody[] = {false, true};

static void run_on(struct device *device, struct sim *sim)
{
    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
}

static const char *const *intruding(const char *setting)
{
    // A copy, which any user can reach.
    const char *library = text("%s/intruder.so", new_directory());
    write_file(library, read_file(INTRUDER_LIBRARY));
    const char *const *words = ARGV("env", text("LD_PRELOAD=%s", library),
                                    "ASAN_OPTIONS=verify_asan_link_order=0", setting);
    return keep_with(g_memdup2(words, 5 * sizeof *words), g_free);
}

START_TEST(confined_worker_reaches_nothing_but_its_reader)
{
    if (as_nobody[_i] && !running_as_root())
        return;
    struct sim *sim = field_new(2, NULL);
    struct device *device = device_new();
    const char *key = text("%s/key", device->state_directory);
    write_file(key, SPAN_TEXT("secret"));
    if (as_nobody[_i]) {
        device->uid = NOBODY;
        ck_assert_int_eq(chown(sim_path(sim, 1), NOBODY, NOBODY) | chown(key, NOBODY, NOBODY), 0);
    }
    device->wrapper = intruding(text("INTRUDER=%s", device->state_directory));
    run_on(device, sim);
    device_await_log(device, "intruder: done");
    ASSERT_CONTAINS(device_log(device), "open refused");
    ck_assert_msg(!strstr(device_log(device), "WORKED"), "%s", device_log(device));
    ck_assert(same_octets(read_file(key), SPAN_TEXT("secret")));
    await_property(device->client, device_reader(device), "Reader.Confinement", "seccomp");
    establish(device->client, device_start(sim, 2, "target", NULL)->client, "sse", 2);
}
END_TEST

START_TEST(kernel_without_seccomp_is_reported)
{
    struct sim *sim = field_new(1, NULL);
    struct device *device = device_new();
    device->wrapper = intruding("NO_SECCOMP=1");
    run_on(device, sim);
    device_await_log(device, "refuses to confine");
    ASSERT_CONTAINS(CTL_OK(device, "doctor")->text, "refuses to confine");
}
END_TEST

START_TEST(daemon_has_no_reader_library)
{
    struct device *device = device_start(field_new(1, NULL), 1, "auto", NULL);
    if (!running_as_root())
        return;
    const char *maps = (const char *)read_file(text("/proc/%d/maps", device->process->pid)).data;
    ck_assert(strstr(maps, "libcrypto") && !strstr(maps, "libnfc") && !strstr(maps, "libusb"));
}
END_TEST

static void install(const char *from, const char *to)
{
    ck_assert_int_eq(g_mkdir_with_parents(KEEP(g_path_get_dirname(to), g_free), 0755), 0);
    struct span content = read_file(from);
    ck_assert(g_file_set_contents_full(to, (const char *)content.data, (gssize)content.size,
                                       G_FILE_SET_CONTENTS_CONSISTENT, 0755, NULL));
}

START_TEST(worker_is_found_in_a_prefix_and_never_of_another_version)
{
    const char *prefix = new_directory(), *daemon = text("%s/sbin/nfcsecd", prefix);
    const char *worker = text("%s/sbin/" WORKER_FROM_SBINDIR "/nfcsec-reader", prefix);
    const char *newer = text("%s/newer", prefix);
    struct span content = read_file(worker_program);
    uint8_t *changed = keep_with(g_memdup2(content.data, content.size), g_free);
    for (uint8_t *at;
         (at = memmem(changed, content.size, NFCSEC_VERSION "-", strlen(NFCSEC_VERSION "-")));)
        *at = 'x';
    write_file(newer, SPAN(changed, content.size));
    install(daemon_program, daemon);

    struct sim *sim = field_new(1, NULL);
    struct device *device = device_new();
    // The wrapper drops the name of the daemon in the build tree.
    device->wrapper = ARGV("sh", "-c", "shift; exec \"$0\" \"$@\"", daemon);
    run_on(device, sim);
    device_await_log(device, "install nfcsecd again");
    install(newer, worker);
    device_await_log(device, "of another version");
    install(worker_program, worker);
    await_property(device->client, device_reader(device), "Reader.State", "searching");

    install(newer, worker);
    ck_assert_int_eq(kill(device_worker(device), SIGKILL), 0);
    device_await_log(device, "died");
    await_property(device->client, device_reader(device), "Reader.State", "searching");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("worker");
    ADD_TABLE_TEST(suite, confined_worker_reaches_nothing_but_its_reader, as_nobody);
    ADD_TEST(suite, kernel_without_seccomp_is_reported);
    ADD_TEST(suite, daemon_has_no_reader_library);
    ADD_TEST(suite, worker_is_found_in_a_prefix_and_never_of_another_version);
    return suite;
}
