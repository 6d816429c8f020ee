// A SOCK_SEQPACKET socket in place of SendData and RetrieveData. A packet is a zero octet and then
// the message, because an empty packet would read like the end.
#pragma once

#include "daemon/peers/inbox.h"

#include <systemd/sd-event.h>

struct channel_user {
    // The client has written, so it has got the socket.
    void (*used)(void *user);
    // All that the client wrote is queued, and it wants the service to end; or `problem` ends it.
    void (*hung_up)(void *user, const struct error *problem);
};

// Lives inside its session, and is all zero until it is opened.
struct channel {
    sd_event_source *source; // NULL once the socket is closed
    struct inbox *inbox;
    struct entity *entity; // NULL once the service has ended
    bool input_ended;
    bool output_ended;
    const struct channel_user *callbacks;
    void *user;
};

// Takes over `fd`, the daemon's end of the socket.
void channel_open(struct channel *channel, int fd, struct inbox *inbox, struct entity *entity,
                  const struct channel_user *callbacks, void *user);
bool channel_is_open(const struct channel *channel);

// The rest do nothing to a channel that is not open.

// For when the inbox has grown or the send queue has shrunk.
void channel_update(struct channel *channel);
// Queues what the client has written so far, and takes no more.
void channel_end_input(struct channel *channel);
// The service has ended: closes the socket once the inbox has been written to it.
void channel_finish(struct channel *channel);
void channel_close(struct channel *channel);
