// The messages of a file transfer, as in docs/files.md. There is no I/O here.
#pragma once

#include "base/cursor.h"

enum {
    FILE_VERSION = 1,
    FILE_NAME_MAX = 255,
    FILE_DIGEST_SIZE = 32,
    FILE_CHUNK_SIZE = 4096,
    FILE_MESSAGE_MAX = 13 + FILE_CHUNK_SIZE,
};

enum file_type {
    FILE_OFFER = 1,
    FILE_READY,
    FILE_ACCEPT,
    FILE_DIGEST,
    FILE_HAVE,
    FILE_START,
    FILE_DATA,
    FILE_SAVED,
    FILE_REFUSAL,
};

enum file_refusal {
    REFUSAL_NONE,
    REFUSAL_NAME,
    REFUSAL_SIZE,
    REFUSAL_SPACE,
    REFUSAL_TAKEN,
    REFUSAL_BUSY,
    REFUSAL_STORAGE,
    REFUSAL_DIGEST,
    REFUSAL_UNWANTED,
};

struct file_message {
    enum file_type type;
    uint64_t number;    // a size, an offset, or the reason of a refusal
    struct span octets; // a name, a digest, or data
};

enum file_reading {
    FILE_READ,
    FILE_FOREIGN,
    FILE_OTHER_VERSION,
    FILE_MALFORMED,
};

// The message points into `octets`.
MUST_USE enum file_reading file_message_read(struct span octets, struct file_message *message);
void file_message_write(const struct file_message *message, struct writer *writer);

// Whether a stranger may give a file this name.
MUST_USE bool file_name_is_safe(struct span name);
