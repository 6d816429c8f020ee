#include "client/file/content.h"

#include "base/secret.h"

#include <errno.h>
#include <unistd.h>

enum {
    BLOCK_SIZE = 32 * 1024
};

bool content_read(int fd, uint64_t offset, uint8_t *octets, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count =
            TEMP_FAILURE_RETRY(pread(fd, octets + done, size - done, (off_t)(offset + done)));
        if (count == 0)
            errno = ENODATA;
        if (count <= 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

bool content_write(int fd, uint64_t offset, struct span octets)
{
    for (size_t done = 0; done < octets.size;) {
        ssize_t count = TEMP_FAILURE_RETRY(
            pwrite(fd, octets.data + done, octets.size - done, (off_t)(offset + done)));
        if (count < 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

bool content_digest(int fd, uint64_t size, GCancellable *cancellable,
                    uint8_t digest[FILE_DIGEST_SIZE])
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    uint8_t block[BLOCK_SIZE];
    WIPE_ON_EXIT(block);
    for (uint64_t done = 0; done < size; done += sizeof block) {
        size_t count = (size_t)MIN(sizeof block, size - done);
        if (g_cancellable_is_cancelled(cancellable)) {
            errno = ECANCELED;
            return false;
        }
        if (!content_read(fd, done, block, count))
            return false;
        g_checksum_update(checksum, block, (gssize)count);
    }
    g_checksum_get_digest(checksum, digest, &(gsize){FILE_DIGEST_SIZE});
    return true;
}

void fd_clear(int *fd)
{
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = saved;
}
