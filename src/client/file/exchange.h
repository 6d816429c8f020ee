// One end of a file transfer: its messages on a session, and what their absence means. All of it
// blocks, in the transfer's own thread.
#pragma once

#include "client/error.h"
#include "client/file/message.h"

// Sets the error and is false.
#define FILE_FAIL(error, ...) (g_propagate_error(error, ERROR_NEW(__VA_ARGS__)), false)

struct file_progress {
    char name[FILE_NAME_MAX + 1];
    uint8_t digest[FILE_DIGEST_SIZE];
    uint64_t size, resumed, done;
};

struct exchange {
    NfcsecSession *session;
    GCancellable *cancellable;
    struct file_progress file;
    void (*report)(struct exchange *exchange); // that `file` is known, or has moved on
    // Asks the user about `file`, if the user wants to be asked.
    bool (*ask)(struct exchange *exchange, bool *wanted, GError **error);
    GBytes *latest; // what the last message points into
    bool ended;     // a message could not be sent
};

// Succeeds also if the session has ended, because the next exchange_get knows better why.
bool exchange_put(struct exchange *exchange, struct file_message message, GError **error);
// Any other type is an error.
MUST_USE bool exchange_get(struct exchange *exchange, enum file_type type,
                           struct file_message *message, GError **error);
// Waits, for less long than the peer does, until `answered` is cancelled. That and the time running
// out succeed.
MUST_USE bool exchange_pause(struct exchange *exchange, GCancellable *answered, GError **error);
// These two are false.
bool exchange_fail_malformed(GError **error);
bool exchange_fail_cancelled(GError **error);
// Ends the session.
void exchange_end(struct exchange *exchange, bool succeeded);

static inline size_t exchange_next_chunk(const struct exchange *exchange)
{
    return (size_t)MIN(FILE_CHUNK_SIZE, exchange->file.size - exchange->file.done);
}
