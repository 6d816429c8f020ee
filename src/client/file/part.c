#include "client/file/part.h"

#include "base/hex.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

// The 1 is the version of the format. No peer can choose a name with a leading dot.
#define PREFIX_FORMAT ".nfcsec-part-1-%.16s-"

enum {
    DIGEST_OCTETS_IN_NAME = 16
};

// A hash, because the name itself may leave no room for more.
static char *prefix_for(const char *name)
{
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1);
    return g_strdup_printf(PREFIX_FORMAT, hash);
}

// Through a second link, or another user's file, we would write to something that is not ours.
static bool is_own_file(const struct stat *status)
{
    return S_ISREG(status->st_mode) && status->st_nlink == 1 && status->st_uid == geteuid();
}

static bool has_its_name(const struct part *part)
{
    struct stat opened, named;
    return fstat(part->fd, &opened) == 0 &&
           fstatat(part->folder, part->name, &named, AT_SYMLINK_NOFOLLOW) == 0 &&
           opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

static bool fail_with(struct part *part, int cause)
{
    fd_clear(&part->fd);
    errno = cause;
    return false;
}

static bool lock(struct part *part)
{
    // Not every file system has locks. The digest still keeps a mixture from being saved.
    bool taken = flock(part->fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK;
    return (!taken && has_its_name(part)) || fail_with(part, EWOULDBLOCK);
}

static bool open_existing(struct part *part)
{
    struct stat status;
    part->fd = openat(part->folder, part->name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (part->fd < 0 || fstat(part->fd, &status) < 0 || !is_own_file(&status))
        return fail_with(part, EEXIST);
    part->size = (uint64_t)status.st_size;
    return lock(part);
}

bool part_open(struct part *part, int folder, const char *name,
               const uint8_t digest[FILE_DIGEST_SIZE])
{
    g_autofree char *prefix = prefix_for(name);
    g_autofree char *content = hex_string(SPAN(digest, DIGEST_OCTETS_IN_NAME));
    *part = (struct part){.folder = folder, .name = g_strconcat(prefix, content, NULL)};
    part->fd = openat(part->folder, part->name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return part->fd >= 0 ? lock(part) : errno == EEXIST && open_existing(part);
}

static bool rename_without_replacing(int folder, const char *from, const char *to)
{
    if (renameat2(folder, from, folder, to, RENAME_NOREPLACE) == 0)
        return true;
    // NFS lacks the flag.
    return errno == EINVAL && linkat(folder, from, folder, to, 0) == 0 &&
           unlinkat(folder, from, 0) == 0;
}

bool part_commit(struct part *part, const char *name)
{
    if (fsync(part->fd) < 0)
        return false;
    if (!has_its_name(part))
        return fail_with(part, ENOENT);
    // Some file systems cannot sync a folder, and say EINVAL.
    return rename_without_replacing(part->folder, part->name, name) &&
           (fsync(part->folder) == 0 || errno == EINVAL);
}

void part_remove(struct part *part)
{
    if (has_its_name(part))
        unlinkat(part->folder, part->name, 0);
}

void part_close(struct part *part)
{
    if (part->fd >= 0 && lseek(part->fd, 0, SEEK_END) == 0)
        part_remove(part);
    fd_clear(&part->fd);
    g_clear_pointer(&part->name, g_free);
}

static GPtrArray *list_parts(int folder, const char *name)
{
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *prefix = prefix_for(name);
    int fd = openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *entries = fd >= 0 ? fdopendir(fd) : NULL;
    if (!entries) {
        fd_clear(&fd);
        return names;
    }
    for (const struct dirent *entry; (entry = readdir(entries));)
        if (g_str_has_prefix(entry->d_name, prefix))
            g_ptr_array_add(names, g_strdup(entry->d_name));
    closedir(entries);
    return names;
}

uint64_t parts_size(int folder, const char *name)
{
    g_autoptr(GPtrArray) names = list_parts(folder, name);
    uint64_t size = 0;
    struct stat status;
    for (unsigned i = 0; i < names->len; i++)
        if (fstatat(folder, names->pdata[i], &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            is_own_file(&status))
            size += (uint64_t)status.st_size;
    return size;
}

void parts_remove(int folder, const char *name, const char *spared)
{
    g_autoptr(GPtrArray) names = list_parts(folder, name);
    for (unsigned i = 0; i < names->len; i++) {
        struct part part = {.folder = folder, .fd = -1, .name = names->pdata[i]};
        if (g_strcmp0(part.name, spared) != 0 && open_existing(&part))
            part_remove(&part);
        fd_clear(&part.fd);
    }
}
