#include "base/processes.h"

#include <glib.h>

bool process_is_running(const char *root, const char *name)
{
    g_autofree char *folder = g_build_filename(root, "proc", NULL);
    g_autofree char *line = g_strconcat(name, "\n", NULL);
    g_autoptr(GDir) processes = g_dir_open(folder, 0, NULL);
    for (const char *pid; processes && (pid = g_dir_read_name(processes));) {
        g_autofree char *path = g_build_filename(folder, pid, "comm", NULL);
        g_autofree char *found = NULL;
        if (g_ascii_isdigit(*pid) && g_file_get_contents(path, &found, NULL, NULL) &&
            strcmp(found, line) == 0)
            return true;
    }
    return false;
}
