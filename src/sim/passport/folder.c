#include "sim/passport/folder.h"

#include "base/file.h"
#include "icao/files.h"

#include <errno.h>

// Above what the daemon reads, so that its limit can be tried.
#define FILE_SIZE_MAX ((size_t)4 * 1024 * 1024)

// 0 if the name stands for none of the applet's files.
static unsigned short_id_of(const char *name)
{
    g_autofree char *lower = g_ascii_strdown(name, -1);
    g_autoptr(GString) stem = g_string_new(lower);
    if (g_str_has_suffix(lower, ".bin") || g_str_has_suffix(lower, ".dat"))
        g_string_truncate(stem, stem->len - strlen(".bin"));
    g_string_replace(stem, "datagroup", "dg", 1);
    struct document_file file;
    struct error ignored;
    if (!document_file_parse(stem->str, &file, &ignored) || file.in_master_file ||
        file.id < FILE_ID_BASE || file.id >= FILE_ID_BASE + SHORT_ID_COUNT)
        return 0;
    return file.id - FILE_ID_BASE;
}

static bool load_file(GByteArray **file, const char *path, struct error *error)
{
    if (*file)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "%s stands for the same file as another there. Remove one of them", path);
    AUTO_SECRET *content = file_read(path, FILE_SIZE_MAX);
    if (!content)
        return FAIL(error, ERROR_STORAGE,
                    "cannot load %s: %s. It must be readable, and at most 4 MiB", path,
                    g_strerror(errno));
    *file = g_byte_array_new();
    array_put(*file, secret_span(content));
    return true;
}

bool folder_load(struct contents *contents, const char *folder, struct error *error)
{
    g_autoptr(GError) refusal = NULL;
    g_autoptr(GDir) entries = g_dir_open(folder, 0, &refusal);
    if (!entries)
        return FAIL(error, ERROR_STORAGE, "%s. Give --passport-dir a folder of a document's files",
                    refusal->message);
    for (const char *name; (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        unsigned id = short_id_of(name);
        if (id != 0 && g_file_test(path, G_FILE_TEST_IS_REGULAR) &&
            !load_file(&contents->files[id], path, error))
            return false;
    }
    return contents->files[SHORT_ID_DG1] ||
           FAIL(error, ERROR_NO_SUCH_FILE,
                "%s has no DG1, from which the access keys come. Add it as DG1.bin", folder);
}
