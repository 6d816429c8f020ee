#include "daemon/readers/readers.h"

#include "base/text.h"
#include "base/usb.h"
#include "daemon/core/service.h"

#include <sys/stat.h>

#define RESCAN_PAUSE SECONDS(2)
#define SCAN_DEADLINE SECONDS(15)

static const struct config *config;
static const struct reader_user *reader_user;
static GList *readers;

// Each scan is a new process: libnfc sets up libusb once, and misses a bus that was empty then.
static struct {
    struct child worker;
    struct timer pause;
    GPtrArray *found;
    bool done_once;
    bool wanted;
    uint64_t usb_stamp;
    struct error problem;
} scan;

// Sums the readers up for `systemctl status`.
static void report_status(void)
{
    static struct error reported;
    unsigned usable = 0, linked = 0;
    for (const GList *item = readers; item; item = item->next) {
        usable += reader_is_usable(item->data);
        linked += reader_is_linked(item->data);
    }
    struct error status;
    if (readers_check_usable(NULL, &status))
        error_format(&status, ERROR_NONE, "Readers: %u of %u working, %u linked to a peer", usable,
                     g_list_length(readers), linked);
    if (strcmp(status.text, reported.text) != 0)
        service_status(status.text);
    reported = status;
}

static void remove_reader(struct reader *reader)
{
    readers = g_list_remove(readers, reader);
    reader_free(reader);
    report_status();
}

static struct reader *find_device(const char *device)
{
    for (const GList *item = readers; item; item = item->next)
        if (strcmp(((struct reader *)item->data)->device, device) == 0)
            return item->data;
    return NULL;
}

// After a scan, a reader that works stays even if it is not listed: libnfc misses an optional port
// that our own worker holds.
static void match_devices(GPtrArray *devices, bool scanned)
{
    static struct reader_owner owner = {
        .changed = report_status, .finished = remove_reader, .config = readers_config};
    owner.scans = scanned;
    for (GList *item = readers, *next; item; item = next) {
        struct reader *reader = item->data;
        next = item->next;
        if (!g_ptr_array_find_with_equal_func(devices, reader->device, g_str_equal, NULL) &&
            !(scanned && reader_is_usable(reader)))
            reader_retire(reader, NULL);
    }
    for (unsigned i = 0; i < devices->len; i++) {
        struct reader *known = find_device(devices->pdata[i]);
        if (known)
            known->retired = false;
        else if (g_list_length(readers) < READERS_MAX)
            readers = g_list_append(readers, reader_new(devices->pdata[i], &owner, reader_user));
    }
}

// Changes when a USB device comes or goes.
static uint64_t usb_stamp(void)
{
    uint64_t stamp = 0;
    g_autoptr(GDir) buses = g_dir_open(usb_folder(), 0, NULL);
    for (const char *name; buses && (name = g_dir_read_name(buses));) {
        g_autofree char *path = g_build_filename(usb_folder(), name, NULL);
        struct stat status;
        if (stat(path, &status) == 0)
            stamp +=
                (uint64_t)status.st_mtim.tv_sec * 1000000000 + (uint64_t)status.st_mtim.tv_nsec;
    }
    return stamp;
}

static bool on_scan_message(void *user, const struct message *message)
{
    g_autofree char *device = g_strndup((const char *)message->body.data, message->body.size);
    if (message->type != MESSAGE_DEVICE || !text_is_printable(device) ||
        scan.found->len == READERS_MAX)
        return false;
    g_ptr_array_add(scan.found, g_steal_pointer(&device));
    child_expect(&scan.worker, SCAN_DEADLINE);
    return true;
}

static void on_scan_failed(void *user, const struct problem *problem)
{
    if (strcmp(problem->error.text, scan.problem.text) != 0 && !readers)
        log_line(LOG_WARNING, "%s", problem->error.text);
    scan.problem = problem->error;
}

static void start_scan(void *user);

static void on_scan_exited(void *user)
{
    g_autoptr(GPtrArray) found = g_steal_pointer(&scan.found);
    scan.done_once = true;
    if (!scan.wanted)
        return;
    if (found->len > 0)
        scan.problem = (struct error){0};
    match_devices(found, true);
    report_status();
    timer_start(&scan.pause, RESCAN_PAUSE, start_scan, NULL);
}

static bool all_usable(void)
{
    for (const GList *item = readers; item; item = item->next)
        if (!reader_is_usable(item->data))
            return false;
    return readers != NULL;
}

// A scan wakes each USB device, so none is made while the readers work and USB stays as it is.
static void start_scan(void *user)
{
    static const struct child_user callbacks = {on_scan_message, on_scan_failed, on_scan_exited};
    static uint64_t previous_stamp;
    uint64_t stamp = usb_stamp();
    // Twice after a change: udev may not have set the permissions the first time.
    bool usb_changed = stamp != scan.usb_stamp || stamp != previous_stamp;
    previous_stamp = scan.done_once ? scan.usb_stamp : stamp;
    scan.usb_stamp = stamp;
    if (scan.done_once && all_usable() && !usb_changed) {
        timer_start(&scan.pause, RESCAN_PAUSE, start_scan, NULL);
        return;
    }
    struct problem problem;
    scan.found = g_ptr_array_new_with_free_func(g_free);
    if (child_start(&scan.worker, NULL, &callbacks, NULL, &problem)) {
        child_expect(&scan.worker, SCAN_DEADLINE);
    } else {
        on_scan_failed(NULL, &problem);
        on_scan_exited(NULL);
    }
}

static void stop_scanning(void)
{
    scan.wanted = false;
    timer_clear(&scan.pause);
    child_stop(&scan.worker);
}

void readers_start(const struct reader_user *user)
{
    reader_user = user;
}

void readers_configure(const struct config *new_config)
{
    bool was_scanning = scan.wanted;
    config = new_config;
    if (config->devices->len > 0)
        stop_scanning();
    if (config->devices->len > 0 || !was_scanning)
        match_devices(config->devices, false);
    if (config->devices->len > 0)
        return;
    scan.wanted = true;
    scan.done_once = false;
    if (!child_is_running(&scan.worker))
        timer_start(&scan.pause, 0, start_scan, NULL);
}

const struct config *readers_config(void)
{
    return config;
}

bool readers_settled(void)
{
    for (const GList *item = readers; item; item = item->next)
        if (!((struct reader *)item->data)->tried)
            return false;
    return !scan.wanted || scan.done_once;
}

void readers_stop(const struct error *reason)
{
    stop_scanning();
    for (GList *item = readers, *next; item; item = next) {
        next = item->next;
        reader_retire(item->data, reason);
    }
}

bool readers_stopped(void)
{
    return !readers && !child_is_running(&scan.worker);
}

static bool is_meant(const struct reader *reader, const char *path)
{
    return !path || strcmp(reader->object->path, path) == 0;
}

bool readers_check_exists(const char *path, struct error *error)
{
    const struct object *object = object_find(path);
    return (object && object->kind == OBJECT_READER) ||
           FAIL(error, ERROR_NO_READER,
                "there is no reader at %s; take a path from GetManagedObjects", path);
}

static bool check_usable(const char *path, bool for_link, struct error *error)
{
    const struct reader *broken = NULL;
    for (const GList *item = readers; item; item = item->next) {
        if (!is_meant(item->data, path) || (for_link && !reader_can_link(item->data)))
            continue;
        if (reader_is_usable(item->data))
            return true;
        broken = broken ? broken : item->data;
    }
    if (broken)
        return FAIL(error, ERROR_NO_READER, "%s: %s", broken->device, reader_problem(broken));
    if (path)
        return readers_check_exists(path, error);
    return FAIL(error, ERROR_NO_READER, "%s",
                *scan.problem.text ? scan.problem.text : "no reader has been found; plug one in");
}

bool readers_check_usable(const char *path, struct error *error)
{
    return check_usable(path, false, error);
}

bool readers_check_may_link(const char *path, struct error *error)
{
    bool only_pcsc = false;
    for (const GList *item = readers; item; item = item->next) {
        if (is_meant(item->data, path) && reader_can_link(item->data))
            return true;
        only_pcsc |= is_meant(item->data, path);
    }
    return !only_pcsc || (!path && scan.wanted) ||
           FAIL(error, ERROR_NO_READER,
                "PC/SC readers cannot link with a peer; use a reader that libnfc drives, such as a "
                "PN532");
}

bool readers_check_can_link(const char *path, struct error *error)
{
    return readers_check_may_link(path, error) && check_usable(path, true, error);
}

unsigned readers_count_usable(void)
{
    unsigned count = 0;
    for (const GList *item = readers; item; item = item->next)
        count += reader_is_usable(item->data);
    return count;
}

bool readers_have_peer(const char *path)
{
    for (const GList *item = readers; item; item = item->next)
        if (is_meant(item->data, path) && reader_is_linked(item->data))
            return true;
    return false;
}

bool readers_seldom_listen(const char *path)
{
    bool seldom = false;
    for (const GList *item = readers; item; item = item->next) {
        const struct reader *reader = item->data;
        seldom |= is_meant(reader, path) && reader->model == READER_MODEL_ACR122U;
    }
    return seldom && config->role != ROLE_TARGET;
}
