#include "client/channel.h"

#include "client/bytes.h"
#include "client/error.h"
#include "client/operation.h"

#include <errno.h>
#include <glib-unix.h>
#include <sys/socket.h>

enum {
    // Small, so that progress moves and the two directions take turns.
    MESSAGE_SIZE = 4096,
    // The daemon sends all that it has before it ends a session, so it gets only enough to keep the
    // link busy.
    UNDELIVERED_MAX = 4,
};

struct transfer {
    struct operation operation;
    struct channel *channel;
    enum transfer_kind kind;
    guint8 *buffer;
    size_t size;
    size_t done;
};

struct channel {
    gatomicrefcount references;
    NfcsecObject *session;
    int fd;
    int closing;       // atomic
    guint64 delivered; // under the lock
    // The rest is for the worker alone.
    GSource *watch;

    struct transfer *reading;
    GBytes *packet;
    size_t packet_read;
    bool peer_ended;
    bool input_broken;

    struct transfer *writing;
    size_t undelivered[UNDELIVERED_MAX]; // a ring of the messages' sizes
    guint64 messages_sent;
    guint64 messages_delivered;
    bool wrote_data;
    bool wrote_end;
    bool output_broken;
    bool message_lost;
};

G_LOCK_DEFINE_STATIC(delivered);

struct channel *channel_new(NfcsecObject *session, int fd)
{
    struct channel *channel = g_new0(struct channel, 1);
    g_atomic_ref_count_init(&channel->references);
    channel->session = g_object_ref(session);
    channel->fd = fd;

    struct record *record = session->record;
    record->channel = channel;
    // It closed before this connection first called it, so no signal has told why.
    const char *reason = record_text(record, "CloseReason");
    if (*reason && !record->end)
        record->end = error_from_token(reason, _("the session has closed; connect again"));
    return channel;
}

struct channel *channel_ref(struct channel *channel)
{
    g_atomic_ref_count_inc(&channel->references);
    return channel;
}

// There is no transfer by now, and so no watch.
static void free_channel(void *data)
{
    struct channel *channel = data;
    if (channel->session->record->channel == channel)
        channel->session->record->channel = NULL;
    close(channel->fd);
    g_bytes_unref(channel->packet);
    g_object_unref(channel->session);
    g_free(channel);
}

void channel_unref(struct channel *channel)
{
    if (g_atomic_ref_count_dec(&channel->references))
        post(worker_context(), free_channel, channel);
}

// A broken socket does not say why. The bus does, a moment earlier or later.
static const GError *session_end(const struct channel *channel)
{
    return channel->session->record->end;
}

static void fail_cut_off(struct transfer *transfer, const GError *end)
{
    operation_fail(
        &transfer->operation,
        g_error_new(end->domain, end->code, _("the stream was cut off: %s"), end->message));
}

static ssize_t receive(int fd, void *buffer, size_t size, int flags)
{
    ssize_t result;
    do
        result = recv(fd, buffer, size, flags | MSG_DONTWAIT);
    while (result < 0 && (errno == ECONNRESET || errno == EINTR));
    return result;
}

// These are older than any in the socket.
static bool fetch_unclaimed(struct channel *channel)
{
    g_autoptr(GBytes) message = g_queue_pop_head(&channel->session->record->unclaimed);
    if (!message)
        return false;
    channel->peer_ended = g_bytes_get_size(message) == 0;
    channel->packet = channel->peer_ended ? NULL : g_steal_pointer(&message);
    channel->packet_read = 0;
    return true;
}

static void fetch_packet(struct channel *channel)
{
    if (fetch_unclaimed(channel))
        return;
    ssize_t size = receive(channel->fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
    if (size <= 0) {
        channel->input_broken = size == 0 || errno != EAGAIN;
        return;
    }
    void *data = g_malloc((size_t)size);
    g_autoptr(GBytes) packet = bytes_take(data, (size_t)size);
    if (receive(channel->fd, data, (size_t)size, 0) != size)
        channel->input_broken = true;
    else if (size == 1)
        channel->peer_ended = true;
    else
        channel->packet = g_steal_pointer(&packet);
    channel->packet_read = 1; // the zero octet in front
}

static size_t take_from_packet(struct channel *channel, guint8 *buffer, size_t capacity)
{
    size_t size;
    const guint8 *data = g_bytes_get_data(channel->packet, &size);
    size_t count = MIN(capacity, size - channel->packet_read);
    memcpy(buffer, data + channel->packet_read, count);
    channel->packet_read += count;
    if (channel->packet_read == size)
        g_clear_pointer(&channel->packet, g_bytes_unref);
    return count;
}

// This and advance_writing return what to watch the socket for.
static GIOCondition advance_reading(struct channel *channel)
{
    struct transfer *transfer = channel->reading;
    if (!channel->packet && !channel->peer_ended && !channel->input_broken)
        fetch_packet(channel);
    if (channel->packet)
        operation_return_size(&transfer->operation,
                              take_from_packet(channel, transfer->buffer, transfer->size));
    else if (channel->peer_ended)
        operation_return_size(&transfer->operation, 0);
    else if (channel->input_broken && session_end(channel))
        fail_cut_off(transfer, session_end(channel));
    else if (transfer->operation.cancelled)
        operation_fail_cancelled(&transfer->operation);
    else
        return channel->input_broken ? 0 : G_IO_IN;
    channel->reading = NULL;
    return 0;
}

static bool may_send(const struct channel *channel)
{
    return !session_end(channel) && !channel->output_broken && !channel->message_lost &&
           channel->messages_sent - channel->messages_delivered < UNDELIVERED_MAX;
}

static bool send_message(struct channel *channel, guint8 *data, size_t size)
{
    if (!may_send(channel))
        return false;
    struct iovec parts[] = {{(guint8[]){0}, 1}, {data, size}};
    struct msghdr packet = {.msg_iov = parts, .msg_iovlen = G_N_ELEMENTS(parts)};
    if (sendmsg(channel->fd, &packet, MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
        if (errno != EAGAIN && errno != EINTR) {
            channel->output_broken = true;
            shutdown(channel->fd, SHUT_WR); // so that the session is sure to end
        }
        return false;
    }
    channel->undelivered[channel->messages_sent++ % UNDELIVERED_MAX] = size;
    return true;
}

// True once all is with the daemon.
static bool send_more(struct channel *channel, struct transfer *transfer)
{
    while (transfer->done < transfer->size) {
        size_t size = MIN(MESSAGE_SIZE, transfer->size - transfer->done);
        if (transfer->operation.cancelled ||
            !send_message(channel, transfer->buffer + transfer->done, size))
            return false;
        transfer->done += size;
        channel->wrote_data = true;
    }
    if (transfer->kind == TRANSFER_END && !channel->wrote_end && !transfer->operation.cancelled)
        channel->wrote_end = send_message(channel, NULL, 0);
    return transfer->kind != TRANSFER_END || channel->wrote_end;
}

// A peer that only writes may leave without reading our end. Nothing is lost then.
static bool only_read_and_has_all(struct channel *channel)
{
    return g_atomic_int_get(&channel->closing) && channel->peer_ended && !channel->wrote_data;
}

static GIOCondition advance_writing(struct channel *channel)
{
    struct transfer *transfer = channel->writing;
    const GError *end = session_end(channel);
    bool queued = send_more(channel, transfer);
    bool complete = queued && (transfer->kind == TRANSFER_WRITE ||
                               channel->messages_sent == channel->messages_delivered);
    if (!complete && !end && !transfer->operation.cancelled)
        return !queued && may_send(channel) ? G_IO_OUT : 0;

    channel->writing = NULL;
    if (complete || transfer->done > 0 || (end && only_read_and_has_all(channel)))
        operation_return_size(&transfer->operation, transfer->done);
    else if (end)
        fail_cut_off(transfer, end);
    else
        operation_fail_cancelled(&transfer->operation);
    return 0;
}

static gboolean on_socket(int fd, GIOCondition condition, void *channel)
{
    channel_advance(channel);
    return G_SOURCE_REMOVE;
}

void channel_advance(struct channel *channel)
{
    if (channel->watch)
        g_source_destroy(channel->watch);
    g_clear_pointer(&channel->watch, g_source_unref);

    GIOCondition awaited = channel->reading ? advance_reading(channel) : 0;
    awaited |= channel->writing ? advance_writing(channel) : 0;
    if (awaited) {
        channel->watch = g_unix_fd_source_new(channel->fd, awaited);
        g_source_set_callback(channel->watch, G_SOURCE_FUNC(on_socket), channel, NULL);
        g_source_attach(channel->watch, worker_context());
    }
}

void channel_note_sent(struct channel *channel, bool delivered)
{
    if (channel->messages_sent == channel->messages_delivered || channel->message_lost)
        return;
    if (!delivered) {
        channel->message_lost = true;
        shutdown(channel->fd, SHUT_WR);
        return;
    }
    G_LOCK(delivered);
    channel->delivered += channel->undelivered[channel->messages_delivered++ % UNDELIVERED_MAX];
    G_UNLOCK(delivered);
    channel_advance(channel);
}

guint64 channel_delivered(struct channel *channel)
{
    G_LOCK(delivered);
    guint64 count = channel->delivered;
    G_UNLOCK(delivered);
    return count;
}

static void start_transfer(struct operation *operation)
{
    struct transfer *transfer = (struct transfer *)operation;
    struct channel *channel = transfer->channel;
    *(transfer->kind == TRANSFER_READ ? &channel->reading : &channel->writing) = transfer;
    channel_advance(channel);
}

static void cancel_transfer(struct operation *operation)
{
    channel_advance(((struct transfer *)operation)->channel);
}

static void clear_transfer(struct operation *operation)
{
    channel_unref(((struct transfer *)operation)->channel);
}

void channel_transfer(struct channel *channel, enum transfer_kind kind, void *buffer, size_t size,
                      void *source, GCancellable *cancellable, GAsyncReadyCallback callback,
                      void *user_data)
{
    struct transfer *transfer =
        operation_new(sizeof *transfer, source, cancellable, callback, user_data);
    transfer->channel = channel_ref(channel);
    transfer->kind = kind;
    transfer->buffer = buffer;
    transfer->size = size;
    transfer->operation.start = start_transfer;
    transfer->operation.cancel = cancel_transfer;
    transfer->operation.clear = clear_transfer;
    operation_launch(&transfer->operation);
}

void channel_begin_closing(struct channel *channel)
{
    g_atomic_int_set(&channel->closing, true);
}

void channel_hang_up(struct channel *channel)
{
    shutdown(channel->fd, SHUT_RDWR);
}
