#include "daemon/readers/speed-notes.h"

#include "base/file.h"
#include "reader/message.h"

#include <errno.h>

#define GROUP "speed"

enum {
    FORMAT_VERSION = 1,
    NOTE_MAX = 4096,
    NAME_LENGTH_MAX = 200,
};

char *speed_note_path(const char *state_dir, const char *device)
{
    const char *port = strchr(device, '/');
    g_autofree char *name = g_uri_escape_string(port ? port : device, NULL, false);
    // The end tells ports apart.
    return g_build_filename(state_dir, "speeds",
                            name + MAX(strlen(name), NAME_LENGTH_MAX) - NAME_LENGTH_MAX, NULL);
}

struct speed_note speed_note_read(const char *path)
{
    AUTO_SECRET *text = file_read(path, NOTE_MAX);
    if (!text && (errno == ENOENT || errno == ENOTDIR))
        return (struct speed_note){0};
    g_autoptr(GKeyFile) file = g_key_file_new();
    struct speed_note note = {0};
    if (text && g_key_file_load_from_data(file, (const char *)text->data, text->size, 0, NULL) &&
        g_key_file_get_integer(file, GROUP, "version", NULL) == FORMAT_VERSION) {
        note.baud = (uint32_t)g_key_file_get_uint64(file, GROUP, "failed", NULL);
        note.setting = (uint32_t)g_key_file_get_uint64(file, GROUP, "setting", NULL);
    }
    note.baud = MAX(note.baud, 2 * BAUD_AT_POWER_ON);
    return note;
}

bool speed_note_write(const char *path, struct speed_note note)
{
    if (note.baud == 0)
        return file_remove_durably(path) || errno == ENOENT;
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *text = g_strdup_printf("[" GROUP "]\nversion=%d\nfailed=%u\nsetting=%u\n",
                                            FORMAT_VERSION, note.baud, note.setting);
    return folder_make_durably(folder) && file_write_durably(path, SPAN(text, strlen(text)));
}
