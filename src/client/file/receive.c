#include "client/file/receive.h"

#include "client/file/part.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

struct receiver {
    struct exchange *exchange;
    struct file_progress *file;
    const char *path;
    int folder;
    struct part part;
    enum file_refusal refusal; // what the peer is told of a failure
};

#define REFUSE(receiver, reason, ...) ((receiver)->refusal = (reason), FILE_FAIL(__VA_ARGS__))

static bool fail_by_errno(struct receiver *receiver, GError **error)
{
    int cause = errno;
    g_autofree char *shown = g_filename_display_name(receiver->path);
    if (cause == ECANCELED)
        return exchange_fail_cancelled(error);
    if (cause == ENOSPC || cause == EDQUOT)
        return REFUSE(receiver, REFUSAL_SPACE, error, IO_ERROR,
                      _("the folder \"%s\" has no free space; make room, or name another"), shown);
    return REFUSE(receiver, REFUSAL_STORAGE, error, IO_ERROR,
                  _("nothing can be saved in the folder \"%s\" (%s); name another"), shown,
                  g_strerror(cause));
}

static bool refuse_as_taken(struct receiver *receiver, const char *name, GError **error)
{
    g_autofree char *path = g_build_filename(receiver->path, name, NULL);
    g_autofree char *shown = g_filename_display_name(path);
    return REFUSE(receiver, REFUSAL_TAKEN, error, FILE_EXISTS,
                  _("\"%s\" exists, and is never overwritten; move it away, or name another "
                    "folder"),
                  shown);
}

static bool open_folder(struct receiver *receiver, GError **error)
{
    bool made = mkdir(receiver->path, 0777) == 0;
    if (made || errno == EEXIST)
        receiver->folder = open(receiver->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (receiver->folder < 0)
        return fail_by_errno(receiver, error);
    // A synced file is lost all the same if its new folder is.
    AUTO_FD parent = made ? openat(receiver->folder, "..", O_RDONLY | O_CLOEXEC) : -1;
    if (parent >= 0)
        fsync(parent);
    return true;
}

// Only a write tells of permissions, quotas and a full disk alike.
static bool try_writing(struct receiver *receiver, GError **error)
{
    g_autofree char *probe = g_build_filename(receiver->path, ".nfcsec-probe-XXXXXX", NULL);
    AUTO_FD fd = g_mkstemp_full(probe, O_RDWR | O_CLOEXEC, 0600);
    return (fd >= 0 && unlink(probe) == 0 && content_write(fd, 0, OCTETS(0))) ||
           fail_by_errno(receiver, error);
}

bool file_receive_check(const char *folder, GError **error)
{
    struct receiver receiver = {.path = folder, .folder = -1};
    bool good = open_folder(&receiver, error) && try_writing(&receiver, error);
    fd_clear(&receiver.folder);
    return good;
}

static bool take_offer(struct receiver *receiver, uint64_t max_size, GError **error)
{
    struct file_message offer;
    if (!exchange_put(receiver->exchange, (struct file_message){.type = FILE_READY}, error) ||
        !exchange_get(receiver->exchange, FILE_OFFER, &offer, error))
        return false;
    if (!file_name_is_safe(offer.octets))
        return REFUSE(receiver, REFUSAL_NAME, error, PROTOCOL_ERROR,
                      _("the peer offers a name that is a path, hidden or not printable; have the "
                        "file renamed"));
    memcpy(receiver->file->name, offer.octets.data, offer.octets.size);
    receiver->file->size = offer.number;
    return offer.number <= max_size ||
           REFUSE(receiver, REFUSAL_SIZE, error, DECLINED,
                  _("\"%s\" has %llu octets, and only %llu are allowed; raise the maximum size"),
                  receiver->file->name, (unsigned long long)offer.number,
                  (unsigned long long)max_size);
}

static bool check_wanted(struct receiver *receiver, GError **error)
{
    bool wanted = true;
    return receiver->exchange->ask(receiver->exchange, &wanted, error) &&
           (wanted || REFUSE(receiver, REFUSAL_UNWANTED, error, DECLINED,
                             _("\"%s\" was declined, or not accepted in time; to get it, have it "
                               "sent again"),
                             receiver->file->name));
}

// The parts under this name count as free, since each is either continued or removed.
static bool check_space(struct receiver *receiver, GError **error)
{
    const struct file_progress *file = receiver->file;
    struct statvfs disk;
    if (fstatvfs(receiver->folder, &disk) < 0 || disk.f_blocks == 0)
        return true; // this file system does not tell
    uint64_t room =
        (uint64_t)disk.f_bavail * disk.f_frsize + parts_size(receiver->folder, file->name);
    g_autofree char *size_text = g_format_size(file->size), *room_text = g_format_size(room);
    return file->size <= room ||
           REFUSE(receiver, REFUSAL_SPACE, error, IO_ERROR,
                  _("\"%s\" has %s, and the free space is %s; make room, or name another folder"),
                  file->name, size_text, room_text);
}

// A file of that name and size may be this one, from a try whose last message was lost. It is left
// open in `twin`.
static bool check_place(struct receiver *receiver, int *twin, GError **error)
{
    const char *name = receiver->file->name;
    struct stat status;
    if (fstatat(receiver->folder, name, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return errno == ENOENT ? check_space(receiver, error) : fail_by_errno(receiver, error);
    if (S_ISREG(status.st_mode) && (uint64_t)status.st_size == receiver->file->size)
        *twin = openat(receiver->folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    return *twin >= 0 || refuse_as_taken(receiver, name, error);
}

static bool take_digest(struct receiver *receiver, GError **error)
{
    struct file_message digest;
    if (!exchange_put(receiver->exchange, (struct file_message){.type = FILE_ACCEPT}, error) ||
        !exchange_get(receiver->exchange, FILE_DIGEST, &digest, error))
        return false;
    memcpy(receiver->file->digest, digest.octets.data, FILE_DIGEST_SIZE);
    return true;
}

static bool check_content(struct receiver *receiver, int fd, bool *matches, GError **error)
{
    uint8_t digest[FILE_DIGEST_SIZE];
    if (!content_digest(fd, receiver->file->size, receiver->exchange->cancellable, digest))
        return fail_by_errno(receiver, error);
    *matches = memcmp(digest, receiver->file->digest, sizeof digest) == 0;
    return true;
}

static bool agree_on_start(struct receiver *receiver, uint64_t have,
                           const uint8_t digest[FILE_DIGEST_SIZE], bool may_start_anew,
                           GError **error)
{
    struct file_message message = {FILE_HAVE, have, SPAN(digest, FILE_DIGEST_SIZE)};
    if (!exchange_put(receiver->exchange, message, error) ||
        !exchange_get(receiver->exchange, FILE_START, &message, error))
        return false;
    if (message.number != have && (message.number != 0 || !may_start_anew))
        return exchange_fail_malformed(error);
    receiver->file->done = receiver->file->resumed = message.number;
    receiver->exchange->report(receiver->exchange);
    return true;
}

static bool confirm_twin(struct receiver *receiver, int twin, GError **error)
{
    const struct file_progress *file = receiver->file;
    bool matches = false;
    if (!check_content(receiver, twin, &matches, error))
        return false;
    if (!matches)
        return refuse_as_taken(receiver, file->name, error);
    if (fsync(twin) < 0 || (fsync(receiver->folder) < 0 && errno != EINVAL))
        return fail_by_errno(receiver, error);
    return agree_on_start(receiver, file->size, file->digest, false, error);
}

static bool open_part(struct receiver *receiver, GError **error)
{
    const struct file_progress *file = receiver->file;
    if (part_open(&receiver->part, receiver->folder, file->name, file->digest))
        return true;
    if (errno == EEXIST)
        return refuse_as_taken(receiver, receiver->part.name, error);
    if (errno == EWOULDBLOCK)
        return REFUSE(receiver, REFUSAL_BUSY, error, BUSY,
                      _("another program is receiving \"%s\" into this folder; let it end, or name "
                        "another folder"),
                      file->name);
    return fail_by_errno(receiver, error);
}

static bool resume_part(struct receiver *receiver, GError **error)
{
    const struct part *part = &receiver->part;
    uint64_t have = MIN(part->size, receiver->file->size);
    uint8_t digest[FILE_DIGEST_SIZE];
    if (!content_digest(part->fd, have, receiver->exchange->cancellable, digest))
        return fail_by_errno(receiver, error);
    return agree_on_start(receiver, have, digest, true, error) &&
           (ftruncate(part->fd, (off_t)receiver->file->resumed) == 0 ||
            fail_by_errno(receiver, error));
}

static bool receive_data(struct receiver *receiver, GError **error)
{
    struct exchange *exchange = receiver->exchange;
    for (size_t size; (size = exchange_next_chunk(exchange)) > 0;) {
        struct file_message data;
        if (!exchange_get(exchange, FILE_DATA, &data, error))
            return false;
        if (data.octets.size != size)
            return exchange_fail_malformed(error);
        if (!content_write(receiver->part.fd, exchange->file.done, data.octets))
            return fail_by_errno(receiver, error);
        exchange->file.done += size;
        exchange->report(exchange);
    }
    return true;
}

static bool save(struct receiver *receiver, GError **error)
{
    const char *name = receiver->file->name;
    bool matches = false;
    if (!check_content(receiver, receiver->part.fd, &matches, error))
        return false;
    if (!matches) {
        part_remove(&receiver->part);
        return REFUSE(receiver, REFUSAL_DIGEST, error, PROTOCOL_ERROR, "%s",
                      _("the file arrived with another SHA-256, so it may have changed on the way; "
                        "send it again"));
    }
    return part_commit(&receiver->part, name) ||
           (errno == EEXIST ? refuse_as_taken(receiver, name, error)
                            : fail_by_errno(receiver, error));
}

static bool receive(struct receiver *receiver, uint64_t max_size, GError **error)
{
    AUTO_FD twin = -1;
    if (!take_offer(receiver, max_size, error) || !check_wanted(receiver, error) ||
        !open_folder(receiver, error) || !check_place(receiver, &twin, error) ||
        !take_digest(receiver, error) ||
        !(twin >= 0 ? confirm_twin(receiver, twin, error) : open_part(receiver, error)))
        return false;
    parts_remove(receiver->folder, receiver->file->name, receiver->part.name);
    return twin >= 0 ||
           (resume_part(receiver, error) && receive_data(receiver, error) && save(receiver, error));
}

bool file_receive(struct exchange *exchange, const char *folder, uint64_t max_size, GError **error)
{
    struct receiver receiver = {
        .exchange = exchange,
        .file = &exchange->file,
        .path = folder,
        .folder = -1,
        .part.fd = -1,
    };
    bool saved = receive(&receiver, max_size, error);
    part_close(&receiver.part);
    fd_clear(&receiver.folder);
    // The outcome stands, whether or not the peer hears of it.
    struct file_message outcome = {saved ? FILE_SAVED : FILE_REFUSAL, receiver.refusal, SPAN_EMPTY};
    if (saved || receiver.refusal != REFUSAL_NONE)
        exchange_put(exchange, outcome, NULL);
    return saved;
}
