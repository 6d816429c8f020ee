// What the daemon and its workers do under strace, against what the unit allows.
#include "support/session.h"

#include <signal.h>
#include <sys/stat.h>

static GHashTable *set_new(void)
{
    return KEEP(g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL), g_hash_table_unref);
}

// What the pattern's first group matched, in order.
static GPtrArray *find_all(const char *string, const char *pattern)
{
    GPtrArray *found = KEEP(g_ptr_array_new_with_free_func(g_free), g_ptr_array_unref);
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(regex, string, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL))
        g_ptr_array_add(found, g_match_info_fetch(match, 1));
    return found;
}

// NOLINTNEXTLINE(misc-no-recursion): systemd's groups of system calls contain groups
static void change_set(GHashTable *set, const char *name, bool allow)
{
    if (*name == '@') {
        g_autofree char *listing = NULL;
        ck_assert_int_eq(
            process_run(ARGV("systemd-analyze", "syscall-filter", name), NULL, &listing), 0);
        GPtrArray *members = find_all(listing, "^ +([@\\w-]+)$");
        ck_assert_uint_gt(members->len, 0);
        for (unsigned i = 0; i < members->len; i++)
            change_set(set, members->pdata[i], allow);
    } else if (allow) {
        g_hash_table_add(set, g_strdup(name));
    } else {
        g_hash_table_remove(set, name);
    }
}

// For a setting whose first line allows names, and whose lines with a tilde take some back.
static GHashTable *allowed_by(const char *setting)
{
    GHashTable *set = set_new();
    GPtrArray *lines = find_all((const char *)read_file(UNIT_FILE).data, text("^%s=(.*)", setting));
    for (unsigned i = 0; i < lines->len; i++) {
        const char *line = lines->pdata[i];
        GPtrArray *names = find_all(line, "([@\\w-]+)");
        for (unsigned j = 0; j < names->len; j++)
            change_set(set, names->pdata[j], *line != '~');
    }
    return set;
}

static void assert_all_allowed(GPtrArray *names, GHashTable *allowed)
{
    ck_assert_uint_gt(names->len, 0);
    for (unsigned i = 0; i < names->len; i++)
        if (!g_hash_table_contains(allowed, names->pdata[i]))
            ck_abort_msg("the unit does not allow %s", (char *)names->pdata[i]);
}

static bool file_matches(const char *path, const char *pattern)
{
    g_autofree char *content = NULL;
    return g_file_get_contents(path, &content, NULL, NULL) &&
           g_regex_match_simple(pattern, content, G_REGEX_MULTILINE | G_REGEX_RAW, 0);
}

// A USB bus without devices, for libusb to scan in place of the machine's own.
static const char *empty_usb_bus(void)
{
    const char *folder = new_directory();
    ck_assert_int_eq(mkdir(text("%s/001", folder), 0755), 0);
    return folder;
}

static void use_services(struct pair pair)
{
    share_key(pair.a->client, pair.b->client);
    succeeds(call(pair.a->client, MANAGER, "Manager.ListKeys", "()"));
    establish(pair.a->client, pair.b->client, "sse", 4);
    struct sessions ends = establish_channel(pair);
    assert_carries(ends.sender, ends.recipient, pattern(1000, 1));
    assert_carries(ends.recipient, ends.sender, pattern(1000, 2));
    succeeds(session_call(ends.sender, "OpenChannel"));
    succeeds(send_data(ends.recipient, pattern(100, 3)));
    succeeds(call(pair.a->client, MANAGER, "Manager.RemoveKey", "('default',)"));

    ck_assert_int_eq(kill(device_worker(pair.a), SIGKILL), 0);
    assert_closes(ends.recipient, "link-lost");
    establish(pair.a->client, pair.b->client, "sse", 2);
}

// Returns strace's record of a daemon's whole life.
static const char *trace_daemon(const char *role, const char *other_role)
{
    const char *trace = text("%s/trace", new_directory()), *usb = empty_usb_bus();
    struct pair pair = {.sim = field_new(2, NULL)};
    pair.b = device_start(pair.sim, 2, other_role, NULL);
    pair.a = device_new();
    // With -D the daemon stays our child. Nothing listens for its notifications, but it sends them.
    pair.a->wrapper = ARGV("env", "LIBNFC_AUTO_SCAN=true", text("USB_DEVFS_PATH=%s", usb),
                           text("NOTIFY_SOCKET=%s.notify", trace), "WATCHDOG_USEC=1000000",
                           "strace", "-D", "-f", "-o", trace);
    const char *settings = text("device = %s\n", sim_device(pair.sim, 1));
    write_file(pair.a->config_path, SPAN_TEXT(settings));
    device_run(pair.a, ARGV("--role", role));
    pid_t daemon = pair.a->process->pid;

    use_services(pair);

    // A reload without a named reader starts a scan.
    write_file(pair.a->config_path, SPAN_EMPTY);
    ck_assert_int_eq(kill(daemon, SIGHUP), 0);
    const char *scanned = text("%s/001", usb);
    WAIT_UNTIL(file_matches(trace, scanned), "a scan of the USB bus");

    device_stop(pair.a);
    const char *last_line = text("^%d +\\+\\+\\+ exited", daemon);
    WAIT_UNTIL(file_matches(trace, last_line), "the end of the trace");
    return (const char *)read_file(trace).data;
}

static const char *const roles[] = {"initiator", "target"};

START_TEST(daemon_and_workers_stay_inside_the_filters)
{
    const char *trace = trace_daemon(roles[_i], roles[1 - _i]);
    GHashTable *calls = allowed_by("SystemCallFilter");
    assert_all_allowed(find_all(trace, "^\\d+ +(\\w+)\\("), calls);
    assert_all_allowed(find_all(trace, "^\\d+ +socket(?:pair)?\\((\\w+)"),
                       allowed_by("RestrictAddressFamilies"));
    ck_assert_msg(!strstr(trace, "PROT_WRITE|PROT_EXEC") &&
                      find_all(trace, "(mprotect\\(.*PROT_EXEC)")->len == 0,
                  "MemoryDenyWriteExecute= would refuse a call");

    // Made only under the unit's LimitMEMLOCK=.
    ck_assert(g_hash_table_contains(calls, "mlockall"));
    // One that was never allowed, and one that a tilde took back.
    ck_assert(!g_hash_table_contains(calls, "ptrace"));
    ck_assert(!g_hash_table_contains(calls, "setuid"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sandbox");
    ADD_TABLE_TEST(suite, daemon_and_workers_stay_inside_the_filters, roles);
    return suite;
}
