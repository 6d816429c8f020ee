// The socket of Session.OpenChannel as a stream of octets. An empty message ends a direction.
#pragma once

#include "client/object.h"

enum transfer_kind {
    TRANSFER_READ,
    TRANSFER_WRITE,
    TRANSFER_FLUSH,
    TRANSFER_END, // of the output
};

// These three are for the worker. The channel takes the socket.
struct channel *channel_new(NfcsecObject *session, int fd);
void channel_note_sent(struct channel *channel, bool delivered);
// Goes on with the transfers as far as it can.
void channel_advance(struct channel *channel);

struct channel *channel_ref(struct channel *channel);
void channel_unref(struct channel *channel);

// One read and one of the other kinds may run at a time. The GTask's result is a size.
void channel_transfer(struct channel *channel, enum transfer_kind kind, void *buffer, size_t size,
                      void *source, GCancellable *cancellable, GAsyncReadyCallback callback,
                      void *user_data);
guint64 channel_delivered(struct channel *channel);
// Tells the channel that the next TRANSFER_END is part of closing the whole stream.
void channel_begin_closing(struct channel *channel);
// Ends the session.
void channel_hang_up(struct channel *channel);
