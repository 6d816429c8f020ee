#include "worker/holder.h"

#include "reader/message.h"

#include <glib.h>
#include <unistd.h>

static char *read_entry(const char *pid, const char *entry, size_t *size)
{
    g_autofree char *path = g_build_filename("/proc", pid, entry, NULL);
    char *content = NULL;
    return g_file_get_contents(path, &content, size, NULL) ? content : g_strdup("");
}

// Whoever made a pty may keep its other end open too, and is no rival.
static bool holds(const char *pid, const char *port)
{
    g_autofree char *folder = g_build_filename("/proc", pid, "fd", NULL);
    g_autoptr(GDir) descriptors = g_dir_open(folder, 0, NULL);
    bool found = false, makes_ptys = false;
    for (const char *number; descriptors && (number = g_dir_read_name(descriptors));) {
        g_autofree char *path = g_build_filename(folder, number, NULL);
        g_autofree char *target = g_file_read_link(path, NULL);
        found |= g_strcmp0(target, port) == 0;
        makes_ptys |= target && g_str_has_suffix(target, "/ptmx");
    }
    return found && !(makes_ptys && g_str_has_prefix(port, "/dev/pts/"));
}

static void note_twin(const char *pid, struct holder *holder)
{
    size_t size = 0;
    g_autofree char *status = read_entry(pid, "status", NULL);
    g_autofree char *parent = g_strdup_printf("\nPPid:\t%d\n", getppid());
    g_autofree char *arguments = read_entry(pid, "cmdline", &size);
    const char *last = arguments;
    while (last + strlen(last) + 1 < arguments + size)
        last += strlen(last) + 1;
    if (strcmp(arguments, WORKER_NAME) == 0 && strstr(status, parent))
        g_strlcpy(holder->twin, last, sizeof holder->twin);
}

struct holder holder_find(const char *resolved_path)
{
    struct holder holder = {0};
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *pid; processes && !*holder.name && (pid = g_dir_read_name(processes));) {
        gint64 number = g_ascii_strtoll(pid, NULL, 10);
        if (number == 0 || number == getpid() || number == getppid() || !holds(pid, resolved_path))
            continue;
        g_autofree char *name = read_entry(pid, "comm", NULL);
        g_snprintf(holder.name, sizeof holder.name, "%s, process %s", g_strchomp(name), pid);
        note_twin(pid, &holder);
    }
    return holder;
}
