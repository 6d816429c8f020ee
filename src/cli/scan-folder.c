#include "cli/scan-folder.h"

#include "base/file.h"

#include <errno.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

void scan_folder_release(struct scan_folder *folder)
{
    if (folder->made)
        rmdir(folder->path);
    g_clear_pointer(&folder->handle, closedir);
}

static bool is_empty(DIR *handle)
{
    rewinddir(handle);
    for (const struct dirent *entry; (entry = readdir(handle));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return false;
    return true;
}

static bool refuse_as_taken(const struct scan_folder *folder, GError **error)
{
    return BAD_USAGE(
        error, _("the folder \"%s\" is not empty, or another read is using it; name a new one"),
        folder->path);
}

static bool refuse_by_errno(const struct scan_folder *folder, GError **error)
{
    const char *cause = g_strerror(errno);
    return REFUSE(error, "io-error",
                  _("nothing can be saved in the folder \"%s\" (%s); name another"), folder->path,
                  cause);
}

bool scan_folder_claim(struct scan_folder *folder, const char *path, GError **error)
{
    folder->path = path;
    folder->made = mkdir(path, 0700) == 0;
    if (folder->made || errno == EEXIST)
        folder->handle = opendir(path);
    if (!folder->handle)
        return refuse_by_errno(folder, error);
    int fd = dirfd(folder->handle);
    if ((flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK) || !is_empty(folder->handle)) {
        folder->made = false;
        return refuse_as_taken(folder, error);
    }
    return (access(path, W_OK | X_OK) == 0 && fchmod(fd, 0700) == 0) ||
           refuse_by_errno(folder, error);
}

// A file that was not read is passed over.
static bool save(const struct scan_folder *folder, const char *name, GBytes *content,
                 GPtrArray *saved)
{
    if (!content)
        return true;
    char *path = g_build_filename(folder->path, name, NULL);
    g_ptr_array_add(saved, path);
    return file_write_durably(path, bytes_span(content));
}

static bool save_all(const struct scan_folder *folder, NfcsecReading *reading, GPtrArray *saved)
{
    g_auto(GStrv) groups = nfcsec_reading_list_groups(reading);
    for (char **group = groups; *group; group++) {
        g_autofree char *name = g_strconcat(*group, ".bin", NULL);
        if (!save(folder, name, nfcsec_reading_get_file(reading, *group), saved))
            return false;
    }
    return save(folder, nfcsec_reading_get_portrait_name(reading),
                nfcsec_reading_get_portrait(reading), saved) &&
           save(folder, "EF_COM.bin", nfcsec_reading_get_file(reading, "COM"), saved) &&
           save(folder, "EF_SOD.bin", nfcsec_reading_get_file(reading, "SOD"), saved);
}

bool scan_folder_fill(struct scan_folder *folder, NfcsecReading *reading, GError **error)
{
    if (!is_empty(folder->handle))
        return refuse_as_taken(folder, error);
    g_autoptr(GPtrArray) saved = g_ptr_array_new_with_free_func(g_free);
    if (save_all(folder, reading, saved)) {
        folder->made = false;
        return true;
    }
    refuse_by_errno(folder, error);
    for (unsigned i = 0; i < saved->len; i++)
        unlink(saved->pdata[i]);
    return false;
}
