#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FIRST_READ = 4096
};

static void close_keeping_errno(const int *fd)
{
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    errno = saved;
}

#define AUTO_FD __attribute__((cleanup(close_keeping_errno))) int

static struct secret *file_read_fd(int fd, size_t limit)
{
    AUTO_SECRET *content = secret_new(FIRST_READ);
    content->size = 0;
    while (content->size <= limit) {
        if (content->size == content->capacity) {
            struct secret *larger = secret_new(2 * content->size);
            memcpy(larger->data, content->data, content->size);
            larger->size = content->size;
            secret_free(content);
            content = larger;
        }
        ssize_t count = read(fd, content->data + content->size, content->capacity - content->size);
        if (count == 0)
            return g_steal_pointer(&content);
        if (count < 0 && errno != EINTR)
            return NULL;
        content->size += (size_t)MAX(count, 0);
    }
    errno = EFBIG;
    return NULL;
}

struct secret *file_read(const char *path, size_t limit)
{
    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    return fd >= 0 ? file_read_fd(fd, limit) : NULL;
}

static bool sync_parent(const char *path)
{
    g_autofree char *parent = g_path_get_dirname(path);
    AUTO_FD fd = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return fd >= 0 && fsync(fd) == 0;
}

static bool write_all(int fd, struct span content)
{
    for (size_t done = 0; done < content.size;) {
        ssize_t count = write(fd, content.data + done, content.size - done);
        if (count < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

static void remove_keeping_errno(const char *path)
{
    int saved = errno;
    unlink(path);
    errno = saved;
}

char *file_write_draft(const char *folder, struct span content)
{
    g_autofree char *draft = g_build_filename(folder, FILE_DRAFT_PREFIX "XXXXXX", NULL);
    AUTO_FD fd = g_mkstemp_full(draft, O_WRONLY | O_CLOEXEC, 0600);
    if (fd < 0)
        return NULL;
    if (write_all(fd, content) && fsync(fd) == 0)
        return g_steal_pointer(&draft);
    remove_keeping_errno(draft);
    return NULL;
}

bool file_commit_draft(const char *draft, const char *path)
{
    if (rename(draft, path) == 0)
        return sync_parent(path);
    remove_keeping_errno(draft);
    return false;
}

// Not g_file_set_contents_full, which ignores a failure to sync the folder.
bool file_write_durably(const char *path, struct span content)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *draft = file_write_draft(folder, content);
    return draft && file_commit_draft(draft, path);
}

bool file_remove_durably(const char *path)
{
    return unlink(path) == 0 && sync_parent(path);
}

bool folder_make_durably(const char *path)
{
    if (g_file_test(path, G_FILE_TEST_IS_DIR))
        return true;
    g_autofree char *parent = g_path_get_dirname(path);
    return strcmp(parent, path) != 0 && folder_make_durably(parent) && mkdir(path, 0700) == 0 &&
           sync_parent(path);
}
