// GIO's stream classes over a channel. GIO closes a stream that is dropped, which would pass off
// half a transfer as a whole one. So each dispose lets go of the channel first.
#include "client/stream.h"

#include "client/channel.h"
#include "client/operation.h"

G_DECLARE_FINAL_TYPE(NfcsecInput, nfcsec_input, NFCSEC, INPUT, GInputStream)
G_DECLARE_FINAL_TYPE(NfcsecOutput, nfcsec_output, NFCSEC, OUTPUT, GOutputStream)

struct _NfcsecInput {
    GInputStream parent;
    struct channel *channel;
};

struct _NfcsecOutput {
    GOutputStream parent;
    struct channel *channel;
};

struct _NfcsecStream {
    GIOStream parent;
    struct channel *channel;
    NfcsecInput *input;
    NfcsecOutput *output;
};

G_DEFINE_FINAL_TYPE(NfcsecInput, nfcsec_input, G_TYPE_INPUT_STREAM)
G_DEFINE_FINAL_TYPE(NfcsecOutput, nfcsec_output, G_TYPE_OUTPUT_STREAM)

/**
 * NfcsecStream:
 *
 * A secure channel as a stream of octets. One read and one write may run at the same time.
 *
 * Closing the output stream gives the peer end of file. Any other end, such as a lost link or a
 * stream that is dropped unclosed, is an #NfcsecError on the peer's read.
 *
 * A write only queues. Flushing and closing succeed once all has reached the peer's daemon. Closing
 * the whole stream closes the output and then ends the session.
 */
G_DEFINE_FINAL_TYPE(NfcsecStream, nfcsec_stream, G_TYPE_IO_STREAM)

static gssize transfer_blocking(struct channel *channel, enum transfer_kind kind, void *buffer,
                                size_t size, GCancellable *cancellable, GError **error)
{
    if (!channel)
        return 0;
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(channel_transfer, channel, kind, buffer, size, NULL, cancellable);
    return g_task_propagate_int(G_TASK(result), error);
}

static gssize read_blocking(GInputStream *stream, void *buffer, gsize size,
                            GCancellable *cancellable, GError **error)
{
    return transfer_blocking(NFCSEC_INPUT(stream)->channel, TRANSFER_READ, buffer, size,
                             cancellable, error);
}

static void read_async(GInputStream *stream, void *buffer, gsize size, int priority,
                       GCancellable *cancellable, GAsyncReadyCallback callback, void *user_data)
{
    channel_transfer(NFCSEC_INPUT(stream)->channel, TRANSFER_READ, buffer, size, stream,
                     cancellable, callback, user_data);
}

static gssize read_finish(GInputStream *stream, GAsyncResult *result, GError **error)
{
    return g_task_propagate_int(G_TASK(result), error);
}

static void dispose_input(GObject *object)
{
    g_clear_pointer(&NFCSEC_INPUT(object)->channel, channel_unref);
    G_OBJECT_CLASS(nfcsec_input_parent_class)->dispose(object);
}

static void nfcsec_input_class_init(NfcsecInputClass *class)
{
    G_OBJECT_CLASS(class)->dispose = dispose_input;
    class->parent_class.read_fn = read_blocking;
    class->parent_class.read_async = read_async;
    class->parent_class.read_finish = read_finish;
}

static void nfcsec_input_init(NfcsecInput *self)
{
}

static gssize write_blocking(GOutputStream *stream, const void *buffer, gsize size,
                             GCancellable *cancellable, GError **error)
{
    return transfer_blocking(NFCSEC_OUTPUT(stream)->channel, TRANSFER_WRITE, (void *)buffer, size,
                             cancellable, error);
}

static void write_async(GOutputStream *stream, const void *buffer, gsize size, int priority,
                        GCancellable *cancellable, GAsyncReadyCallback callback, void *user_data)
{
    channel_transfer(NFCSEC_OUTPUT(stream)->channel, TRANSFER_WRITE, (void *)buffer, size, stream,
                     cancellable, callback, user_data);
}

static gssize write_finish(GOutputStream *stream, GAsyncResult *result, GError **error)
{
    return g_task_propagate_int(G_TASK(result), error);
}

static gboolean flush_blocking(GOutputStream *stream, GCancellable *cancellable, GError **error)
{
    return transfer_blocking(NFCSEC_OUTPUT(stream)->channel, TRANSFER_FLUSH, NULL, 0, cancellable,
                             error) == 0;
}

static void flush_async(GOutputStream *stream, int priority, GCancellable *cancellable,
                        GAsyncReadyCallback callback, void *user_data)
{
    channel_transfer(NFCSEC_OUTPUT(stream)->channel, TRANSFER_FLUSH, NULL, 0, stream, cancellable,
                     callback, user_data);
}

static gboolean end_blocking(GOutputStream *stream, GCancellable *cancellable, GError **error)
{
    return transfer_blocking(NFCSEC_OUTPUT(stream)->channel, TRANSFER_END, NULL, 0, cancellable,
                             error) == 0;
}

static void end_async(GOutputStream *stream, int priority, GCancellable *cancellable,
                      GAsyncReadyCallback callback, void *user_data)
{
    channel_transfer(NFCSEC_OUTPUT(stream)->channel, TRANSFER_END, NULL, 0, stream, cancellable,
                     callback, user_data);
}

static gboolean delivery_finish(GOutputStream *stream, GAsyncResult *result, GError **error)
{
    return write_finish(stream, result, error) == 0;
}

static void dispose_output(GObject *object)
{
    g_clear_pointer(&NFCSEC_OUTPUT(object)->channel, channel_unref);
    G_OBJECT_CLASS(nfcsec_output_parent_class)->dispose(object);
}

static void nfcsec_output_class_init(NfcsecOutputClass *class)
{
    G_OBJECT_CLASS(class)->dispose = dispose_output;
    class->parent_class.write_fn = write_blocking;
    class->parent_class.write_async = write_async;
    class->parent_class.write_finish = write_finish;
    class->parent_class.flush = flush_blocking;
    class->parent_class.flush_async = flush_async;
    class->parent_class.flush_finish = delivery_finish;
    class->parent_class.close_fn = end_blocking;
    class->parent_class.close_async = end_async;
    class->parent_class.close_finish = delivery_finish;
}

static void nfcsec_output_init(NfcsecOutput *self)
{
}

static GInputStream *get_input(GIOStream *stream)
{
    return G_INPUT_STREAM(NFCSEC_STREAM(stream)->input);
}

static GOutputStream *get_output(GIOStream *stream)
{
    return G_OUTPUT_STREAM(NFCSEC_STREAM(stream)->output);
}

// Takes the task and the error, which is NULL if the output has ended well.
static void finish_closing(GTask *task, GError *error)
{
    NfcsecStream *self = g_task_get_source_object(task);
    // A read that is still pending keeps the input open, and fails as the session ends.
    g_input_stream_close(G_INPUT_STREAM(self->input), NULL, NULL);
    channel_hang_up(self->channel);
    if (error)
        g_task_return_error(task, error);
    else
        g_task_return_boolean(task, TRUE);
    g_object_unref(task);
}

static void on_output_closed(GObject *output, GAsyncResult *result, void *task)
{
    GError *error = NULL;
    g_output_stream_close_finish(G_OUTPUT_STREAM(output), result, &error);
    finish_closing(task, error);
}

static void on_output_ended(GObject *output, GAsyncResult *result, void *task)
{
    GError *error = NULL;
    delivery_finish(G_OUTPUT_STREAM(output), result, &error);
    finish_closing(task, error);
}

static void close_async(GIOStream *stream, int priority, GCancellable *cancellable,
                        GAsyncReadyCallback callback, void *user_data)
{
    channel_begin_closing(NFCSEC_STREAM(stream)->channel);
    GOutputStream *output = get_output(stream);
    GTask *task = g_task_new(stream, NULL, callback, user_data);
    // GIO refuses to close the output twice, but that close may have failed, so ask the channel.
    if (g_output_stream_is_closed(output))
        end_async(output, priority, cancellable, on_output_ended, task);
    else
        g_output_stream_close_async(output, priority, cancellable, on_output_closed, task);
}

static gboolean close_finish(GIOStream *stream, GAsyncResult *result, GError **error)
{
    return g_task_propagate_boolean(G_TASK(result), error);
}

static gboolean close_blocking(GIOStream *stream, GCancellable *cancellable, GError **error)
{
    if (!NFCSEC_STREAM(stream)->channel)
        return TRUE;
    g_autoptr(GAsyncResult) result = WAIT_FOR(close_async, stream, G_PRIORITY_DEFAULT, cancellable);
    return close_finish(stream, result, error);
}

static void dispose(GObject *object)
{
    NfcsecStream *self = NFCSEC_STREAM(object);
    g_clear_pointer(&self->channel, channel_unref);
    G_OBJECT_CLASS(nfcsec_stream_parent_class)->dispose(object);
    g_clear_object(&self->input);
    g_clear_object(&self->output);
}

static void nfcsec_stream_class_init(NfcsecStreamClass *class)
{
    G_OBJECT_CLASS(class)->dispose = dispose;
    class->parent_class.get_input_stream = get_input;
    class->parent_class.get_output_stream = get_output;
    class->parent_class.close_fn = close_blocking;
    class->parent_class.close_async = close_async;
    class->parent_class.close_finish = close_finish;
}

static void nfcsec_stream_init(NfcsecStream *self)
{
}

NfcsecStream *stream_new(NfcsecObject *session, int fd)
{
    NfcsecStream *self = g_object_new(NFCSEC_TYPE_STREAM, NULL);
    self->channel = channel_new(session, fd);
    self->input = g_object_new(nfcsec_input_get_type(), NULL);
    self->input->channel = channel_ref(self->channel);
    self->output = g_object_new(nfcsec_output_get_type(), NULL);
    self->output->channel = channel_ref(self->channel);
    return self;
}

/**
 * nfcsec_stream_get_delivered:
 * @self: the stream
 *
 * Tells the progress. Any thread may ask at any time, also after the stream has closed.
 *
 * Returns: how many of the written octets have reached the peer's daemon
 */
guint64 nfcsec_stream_get_delivered(NfcsecStream *self)
{
    g_return_val_if_fail(NFCSEC_IS_STREAM(self), 0);
    return channel_delivered(self->channel);
}
