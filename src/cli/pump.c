#include "cli/pump.h"

#include "base/greeting.h"

static void *finish(struct pump_direction *direction)
{
    direction->done = true;
    g_main_context_wakeup(NULL);
    return NULL;
}

static void *fail_here(struct pump *pump, struct pump_direction *direction)
{
    // When only the session is over, what has arrived is still written out.
    if (!failure_is(direction->error, "cancelled"))
        g_cancellable_cancel(pump->aborted);
    return finish(direction);
}

static void *send_all(void *data)
{
    struct pump *pump = data;
    GOutputStream *peer = g_io_stream_get_output_stream(G_IO_STREAM(pump->stream));
    GError **error = &pump->sending.error;
    AUTO_SECRET *chunk = secret_new(PUMP_CHUNK_SIZE);
    do {
        if (!pump->read(pump->user, chunk, error))
            return fail_here(pump, &pump->sending);
    } while (chunk->size > 0 &&
             g_output_stream_write_all(peer, chunk->data, chunk->size, NULL, pump->aborted, error));
    // Sends the end mark, and succeeds only once all is delivered.
    if (!*error)
        g_output_stream_close(peer, pump->aborted, error);
    return finish(&pump->sending);
}

static bool deliver(struct pump *pump, struct span data, struct secret **held, GError **error)
{
    pump->peer_command = pump->received == data.size ? greeting_command(data) : NULL;
    if (pump->peer_command) {
        *held = secret_copy(data);
        return !pump->refuses_greeting ||
               REFUSE(error, "protocol-error", "%s", pump->peer_command); // the user words it
    }
    AUTO_SECRET *first = g_steal_pointer(held);
    return (!first || pump->write(pump->user, secret_span(first), error)) &&
           pump->write(pump->user, data, error);
}

static void *receive_all(void *data)
{
    struct pump *pump = data;
    GInputStream *peer = g_io_stream_get_input_stream(G_IO_STREAM(pump->stream));
    GError **error = &pump->receiving.error;
    AUTO_SECRET *chunk = secret_new(PUMP_CHUNK_SIZE);
    AUTO_SECRET *held = NULL;
    do {
        gssize size = g_input_stream_read(peer, chunk->data, PUMP_CHUNK_SIZE, pump->aborted, error);
        if (size < 0) {
            g_cancellable_cancel(pump->ended);
            break;
        }
        chunk->size = (size_t)size;
        pump->received += chunk->size;
        if (!deliver(pump, secret_span(chunk), &held, error))
            return fail_here(pump, &pump->receiving);
    } while (chunk->size > 0);
    return finish(&pump->receiving);
}

static void on_interrupt(GCancellable *interrupt, void *aborted)
{
    g_cancellable_cancel(aborted);
}

bool pump_open(struct pump *pump, struct tap *tap, GError **error)
{
    pump->tap = tap;
    pump->aborted = g_cancellable_new();
    pump->ended = cancellable_after(pump->aborted);
    pump->on_interrupt = g_cancellable_connect(interrupt_cancellable(), G_CALLBACK(on_interrupt),
                                               pump->aborted, NULL);
    tap_cancel_on_end(tap, pump->ended);
    pump->stream = nfcsec_session_open_stream(tap->session, pump->aborted, error);
    return pump->stream != NULL;
}

bool pump_run(struct pump *pump, GError **error)
{
    GThread *sender = g_thread_new("send", send_all, pump);
    GThread *receiver = g_thread_new("receive", receive_all, pump);
    while (!pump->sending.done || !pump->receiving.done)
        g_main_context_iteration(NULL, true);
    g_thread_join(sender);
    g_thread_join(receiver);

    pump->complete = !pump->sending.error && !pump->receiving.error;
    // A direction that was merely cancelled is not the cause.
    const GError *causes[] = {pump->receiving.error, pump->sending.error};
    for (size_t i = 0; i < G_N_ELEMENTS(causes) && !*error; i++)
        if (causes[i] && !failure_is(causes[i], "cancelled"))
            *error = g_error_copy(causes[i]);
    if (!pump->complete && !*error)
        tap_explain_end(pump->tap, error);
    return pump->complete;
}

void pump_clear(struct pump *pump)
{
    // Before the stream is dropped, which would send all that is queued.
    if (pump->stream && !pump->complete)
        nfcsec_session_abort(pump->tap->session, NULL, NULL);
    g_cancellable_disconnect(interrupt_cancellable(), pump->on_interrupt);
    g_clear_object(&pump->stream);
    g_clear_object(&pump->ended);
    g_clear_object(&pump->aborted);
    g_clear_error(&pump->sending.error);
    g_clear_error(&pump->receiving.error);
}

uint64_t pump_sent(const struct pump *pump)
{
    return pump->stream ? nfcsec_stream_get_delivered(pump->stream) : 0;
}

JsonObject *pump_describe(const struct pump *pump)
{
    JsonObject *object = tap_describe(pump->tap);
    json_object_set_int_member(object, "sent", (int64_t)pump_sent(pump));
    json_object_set_int_member(object, "received", (int64_t)pump->received);
    return object;
}
