#include "daemon/peers/channel.h"

#include "daemon/core/loop.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

enum {
    PACKET_MAX = 1 + MESSAGE_MAX
};

static int socket_of(const struct channel *channel)
{
    return sd_event_source_get_io_fd(channel->source);
}

// ECONNRESET only says that the client closed with packets unread. What it wrote is still there.
static ssize_t receive(const struct channel *channel, void *packet, size_t capacity)
{
    ssize_t size;
    do
        size = recv(socket_of(channel), packet, capacity, MSG_TRUNC | MSG_DONTWAIT);
    while (size < 0 && errno == ECONNRESET);
    return size;
}

static void stop_input(struct channel *channel, const struct error *problem)
{
    channel->input_ended = true;
    shutdown(socket_of(channel), SHUT_RD);
    channel->callbacks->hung_up(channel->user, problem);
}

static bool queue_packet(struct channel *channel, const struct secret *packet, struct error *error)
{
    if (packet->size > PACKET_MAX)
        return FAIL(error, ERROR_TOO_LARGE,
                    "a message on the channel was longer than %d octets; split it", MESSAGE_MAX);
    if (packet->data[0] != 0)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "a packet on the channel did not start with a zero octet; put one before each "
                    "message");
    return entity_enqueue(channel->entity, SPAN(packet->data + 1, packet->size - 1), NULL, error);
}

// False if there is nothing to read for now.
static bool read_packet(struct channel *channel)
{
    AUTO_SECRET *packet = secret_new(PACKET_MAX);
    ssize_t size = receive(channel, packet->data, packet->capacity);
    if (size < 0 && errno == EAGAIN)
        return false;
    packet->size = (size_t)MAX(size, 0);
    if (size > 0)
        channel->callbacks->used(channel->user);
    struct error problem;
    if (size <= 0)
        stop_input(channel, NULL);
    else if (!queue_packet(channel, packet, &problem))
        stop_input(channel, &problem);
    return true;
}

// Goes past the queue's limit by what the socket held, so that a peer that never reads again cannot
// keep the end from being noticed.
void channel_end_input(struct channel *channel)
{
    if (!channel_is_open(channel) || channel->input_ended)
        return;
    shutdown(socket_of(channel), SHUT_RD);
    while (!channel->input_ended)
        if (!read_packet(channel))
            stop_input(channel, NULL);
    channel_update(channel);
}

static void write_packets(struct channel *channel)
{
    const struct secret *message;
    while (!channel->output_ended && (message = inbox_first(channel->inbox))) {
        struct iovec parts[] = {{(char[]){0}, 1}, {(void *)message->data, message->size}};
        struct msghdr packet = {.msg_iov = parts, .msg_iovlen = G_N_ELEMENTS(parts)};
        if (sendmsg(socket_of(channel), &packet, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0)
            inbox_drop_first(channel->inbox);
        else if (errno == EAGAIN)
            return;
        else if (errno != ECONNRESET)
            channel->output_ended = true;
    }
}

void channel_update(struct channel *channel)
{
    if (!channel_is_open(channel))
        return;
    write_packets(channel);
    bool has_output = !channel->output_ended && inbox_first(channel->inbox);
    if (!channel->entity && !has_output) {
        channel_close(channel);
        return;
    }
    uint32_t events = has_output ? EPOLLOUT : 0;
    if (!channel->input_ended)
        events |= EPOLLRDHUP | (entity_has_room(channel->entity, MESSAGE_MAX) ? EPOLLIN : 0);
    MUST(sd_event_source_set_io_events(channel->source, events));
}

static int on_socket(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
    struct channel *channel = userdata;
    if (events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR))
        channel_end_input(channel);
    else if (events & EPOLLIN && !channel->input_ended)
        read_packet(channel);
    if (events & (EPOLLHUP | EPOLLERR))
        channel_close(channel);
    channel_update(channel);
    return 0;
}

void channel_open(struct channel *channel, int fd, struct inbox *inbox, struct entity *entity,
                  const struct channel_user *callbacks, void *user)
{
    *channel =
        (struct channel){.inbox = inbox, .entity = entity, .callbacks = callbacks, .user = user};
    MUST(sd_event_add_io(loop_get(), &channel->source, fd, 0, on_socket, channel));
    MUST(sd_event_source_set_io_fd_own(channel->source, true));
    if (entity)
        channel_update(channel);
    else
        channel_finish(channel);
}

bool channel_is_open(const struct channel *channel)
{
    return channel->source != NULL;
}

void channel_finish(struct channel *channel)
{
    if (!channel_is_open(channel))
        return;
    channel->entity = NULL;
    channel->input_ended = true;
    shutdown(socket_of(channel), SHUT_RD);
    channel_update(channel);
}

// Closing with input unread would give the client ECONNRESET before the packets queued for it.
void channel_close(struct channel *channel)
{
    if (!channel_is_open(channel))
        return;
    shutdown(socket_of(channel), SHUT_RDWR);
    int unread;
    while (ioctl(socket_of(channel), FIONREAD, &unread) == 0 &&
           (receive(channel, NULL, 0) > 0 || unread > 0))
        continue;
    channel->source = sd_event_source_disable_unref(channel->source);
}
