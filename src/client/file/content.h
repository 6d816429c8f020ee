// Reading, writing and hashing a file at an offset. On failure errno says why: ENODATA if the file
// ends too soon.
#pragma once

#include "client/file/message.h"

#include <gio/gio.h>

MUST_USE bool content_read(int fd, uint64_t offset, uint8_t *octets, size_t size);
MUST_USE bool content_write(int fd, uint64_t offset, struct span octets);
// The SHA-256 of the first `size` octets.
MUST_USE bool content_digest(int fd, uint64_t size, GCancellable *cancellable,
                             uint8_t digest[FILE_DIGEST_SIZE]);

// Closes it unless it is negative, and keeps errno.
void fd_clear(int *fd);
#define AUTO_FD __attribute__((cleanup(fd_clear))) int
