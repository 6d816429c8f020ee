#include "client/file/send.h"

#include "base/secret.h"
#include "client/file/content.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

static bool fail_by_errno(const char *path, GError **error)
{
    int cause = errno;
    g_autofree char *shown = g_filename_display_name(path);
    if (cause == ECANCELED)
        return exchange_fail_cancelled(error);
    if (cause == ENODATA)
        return FILE_FAIL(error, IO_ERROR,
                         _("the size of \"%s\" has changed; send it when nothing writes to it, or "
                           "send a copy"),
                         shown);
    return FILE_FAIL(error, IO_ERROR,
                     _("\"%s\" cannot be read (%s); check the name and the permissions"), shown,
                     g_strerror(cause));
}

static bool check_kind(const char *path, const struct stat *status, GError **error)
{
    g_autofree char *shown = g_filename_display_name(path);
    if (S_ISDIR(status->st_mode))
        return FILE_FAIL(error, INVALID_ARGUMENT,
                         _("\"%s\" is a folder; pack it into one file, for example with tar"),
                         shown);
    return S_ISREG(status->st_mode) ||
           FILE_FAIL(error, INVALID_ARGUMENT,
                     _("\"%s\" is not a regular file; save its data in one, and send that"), shown);
}

static bool take_name(const char *path, struct file_progress *file, GError **error)
{
    g_autofree char *name = g_path_get_basename(path);
    g_autofree char *shown = g_filename_display_name(name);
    g_strlcpy(file->name, name, sizeof file->name);
    return file_name_is_safe(SPAN(name, strlen(name))) ||
           FILE_FAIL(error, INVALID_ARGUMENT,
                     _("the name \"%s\" starts with a dot or is not printable UTF-8, so no device "
                       "takes it; send a copy under another name"),
                     shown);
}

static bool open_file(const char *path, struct file_progress *file, int *fd, GError **error)
{
    // Looked at first, because merely opening a FIFO or a device has effects.
    struct stat status;
    if (stat(path, &status) < 0)
        return fail_by_errno(path, error);
    if (!check_kind(path, &status, error))
        return false;
    *fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (*fd < 0 || fstat(*fd, &status) < 0)
        return fail_by_errno(path, error);
    file->size = (uint64_t)status.st_size;
    return check_kind(path, &status, error) && take_name(path, file, error);
}

bool file_send_check(const char *path, struct file_progress *file, GError **error)
{
    AUTO_FD fd = -1;
    return open_file(path, file, &fd, error);
}

// A file that is being written, or one in /proc, holds more than its size said.
static bool ends_at(int fd, uint64_t size)
{
    if (!content_read(fd, size, &(uint8_t){0}, 1))
        return errno == ENODATA;
    errno = ENODATA;
    return false;
}

static bool offer(struct exchange *exchange, GError **error)
{
    const struct file_progress *file = &exchange->file;
    struct file_message message = {FILE_OFFER, file->size, SPAN(file->name, strlen(file->name))};
    return exchange_put(exchange, message, error) &&
           exchange_get(exchange, FILE_READY, &message, error) &&
           exchange_get(exchange, FILE_ACCEPT, &message, error);
}

static bool agree_on_start(struct exchange *exchange, int fd, const char *path, GError **error)
{
    struct file_progress *file = &exchange->file;
    if (!content_digest(fd, file->size, exchange->cancellable, file->digest) ||
        !ends_at(fd, file->size))
        return fail_by_errno(path, error);
    struct file_message have;
    if (!exchange_put(exchange, (struct file_message){FILE_DIGEST, 0, SPAN_OF(file->digest)},
                      error) ||
        !exchange_get(exchange, FILE_HAVE, &have, error))
        return false;
    if (have.number > file->size)
        return exchange_fail_malformed(error);

    uint8_t ours[FILE_DIGEST_SIZE];
    if (!content_digest(fd, have.number, exchange->cancellable, ours))
        return fail_by_errno(path, error);
    file->done = file->resumed = memcmp(ours, have.octets.data, sizeof ours) == 0 ? have.number : 0;
    exchange->report(exchange);
    return exchange_put(exchange, (struct file_message){FILE_START, file->resumed, SPAN_EMPTY},
                        error);
}

static bool send_data(struct exchange *exchange, int fd, const char *path, GError **error)
{
    uint8_t chunk[FILE_CHUNK_SIZE];
    WIPE_ON_EXIT(chunk);
    for (size_t size; (size = exchange_next_chunk(exchange)) > 0;) {
        if (!content_read(fd, exchange->file.done, chunk, size))
            return fail_by_errno(path, error);
        if (!exchange_put(exchange, (struct file_message){FILE_DATA, 0, SPAN(chunk, size)}, error))
            return false;
        if (exchange->ended)
            break;
        exchange->file.done += size;
        exchange->report(exchange);
    }
    return true;
}

bool file_send(struct exchange *exchange, const char *path, GError **error)
{
    AUTO_FD fd = -1;
    struct file_message saved;
    return open_file(path, &exchange->file, &fd, error) && offer(exchange, error) &&
           agree_on_start(exchange, fd, path, error) && send_data(exchange, fd, path, error) &&
           exchange_get(exchange, FILE_SAVED, &saved, error);
}
