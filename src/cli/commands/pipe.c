// Each direction has a thread, so that neither can hold up the other. The main thread watches.
#include "cli/screen.h"
#include "cli/streams.h"
#include "cli/tap.h"
#include "nfcsec/pairing.h"

#include <stdatomic.h>
#include <unistd.h>

enum {
    CHUNK_SIZE = 4096,
    TICK_MS = 250,
    QUIET_TICKS = 3, // without an octet either way, before we say what we wait for
};

#define PEER_PAIRS                                                                                 \
    N_("the other device runs \"nfcsecctl pair\", not \"nfcsecctl pipe\"; run the same command "   \
       "on both")

struct direction {
    GThread *thread;
    GError *error;
    atomic_bool done;
};

struct transfer {
    NfcsecStream *stream;
    GCancellable *aborted; // by a signal, or a fault on this side
    GCancellable *ended;   // the same, or the session is over
    struct direction sending, receiving;
    bool without_input;
    atomic_bool reading_input;
    _Atomic uint64_t received;
    bool on_screen;
    struct screen_filter filter;
    bool peer_pairs; // all that has come is the start of a pairing

    int64_t began;
    uint64_t moved; // octets, as of the last tick
    unsigned quiet_ticks;
    bool told_of_wait;
};

static void *finish(struct transfer *transfer, struct direction *direction)
{
    if (direction->error && failure_is(direction->error, "io-error"))
        g_cancellable_cancel(transfer->aborted);
    else if (direction->error && direction == &transfer->receiving)
        g_cancellable_cancel(transfer->ended);
    direction->done = true;
    g_main_context_wakeup(NULL);
    return NULL;
}

static bool read_chunk(struct transfer *transfer, struct secret *chunk, GError **error)
{
    chunk->size = 0;
    transfer->reading_input = true;
    bool good = transfer->without_input ||
                input_read(chunk->data, CHUNK_SIZE, &chunk->size, transfer->ended, error);
    transfer->reading_input = false;
    // Ctrl-C also stops the program that feeds us, and the end of its output is not that of the
    // data.
    if (good && interrupted()) {
        g_cancellable_cancel(transfer->aborted);
        return !g_cancellable_set_error_if_cancelled(transfer->aborted, error);
    }
    return good;
}

static void *send_input(void *data)
{
    struct transfer *transfer = data;
    GOutputStream *peer = g_io_stream_get_output_stream(G_IO_STREAM(transfer->stream));
    GError **error = &transfer->sending.error;
    AUTO_SECRET *chunk = secret_new(CHUNK_SIZE);
    while (read_chunk(transfer, chunk, error)) {
        if (chunk->size == 0) {
            // Sends the end mark, and succeeds only once all is delivered.
            g_output_stream_close(peer, transfer->aborted, error);
            break;
        }
        if (!g_output_stream_write_all(peer, chunk->data, chunk->size, NULL, transfer->aborted,
                                       error))
            break;
    }
    return finish(transfer, &transfer->sending);
}

// False at the end mark, and on an error.
static bool receive_chunk(struct transfer *transfer, GQueue *backlog, GError **error)
{
    GInputStream *peer = g_io_stream_get_input_stream(G_IO_STREAM(transfer->stream));
    uint8_t chunk[CHUNK_SIZE];
    WIPE_ON_EXIT(chunk);
    gssize size = g_input_stream_read(peer, chunk, sizeof chunk, transfer->aborted, error);
    struct span data = SPAN(chunk, (size_t)MAX(size, 0));
    if (size >= 0)
        transfer->peer_pairs = transfer->received == 0 && pairing_is_opening(data);
    if (transfer->peer_pairs && transfer->on_screen)
        return REFUSE(error, "protocol-error", "%s", _(PEER_PAIRS));
    transfer->received += data.size;
    AUTO_SECRET *text = transfer->on_screen ? screen_filter_apply(&transfer->filter, data) : NULL;
    if (text)
        data = secret_span(text);
    if (data.size > 0)
        g_queue_push_tail(backlog, nfcsec_bytes_new_wiped(data.data, data.size));
    return size > 0;
}

// Leaves in the backlog what it has not written.
static bool write_backlog(GQueue *backlog, GCancellable *cancellable, GError **error)
{
    while (backlog->length > 0) {
        g_autoptr(GBytes) chunk = g_queue_pop_head(backlog);
        struct span rest = bytes_span(chunk);
        if (!output_write(&rest, cancellable, error)) {
            g_queue_push_head(backlog, nfcsec_bytes_new_wiped(rest.data, rest.size));
            return false;
        }
    }
    return true;
}

// The daemon keeps a closed session's messages for two minutes only. So once the session is over,
// the rest (its queue and a socket's buffer) is fetched without waiting for a slow reader.
static void *receive_output(void *data)
{
    struct transfer *transfer = data;
    GQueue backlog = G_QUEUE_INIT;
    g_autoptr(GError) receiving = NULL, writing = NULL;
    while (!writing && receive_chunk(transfer, &backlog, &receiving))
        if (!write_backlog(&backlog, transfer->ended, &writing) && failure_is(writing, "cancelled"))
            g_clear_error(&writing);
    if (!writing && write_backlog(&backlog, transfer->aborted, &writing))
        transfer->receiving.error = g_steal_pointer(&receiving);
    else
        transfer->receiving.error = g_steal_pointer(&writing);
    g_queue_clear_full(&backlog, (GDestroyNotify)g_bytes_unref);
    return finish(transfer, &transfer->receiving);
}

static char *describe_progress(struct transfer *transfer)
{
    g_autofree char *sent = g_format_size(nfcsec_stream_get_delivered(transfer->stream));
    g_autofree char *received = g_format_size(transfer->received);
    return g_strdup_printf(_("Sent %s, received %s in %d s"), sent, received,
                           (int)((g_get_monotonic_time() - transfer->began) / G_USEC_PER_SEC));
}

// Not where it would overwrite what is being typed, or received onto the screen.
static void show_progress(struct transfer *transfer)
{
    bool typing = isatty(STDIN_FILENO) && !transfer->sending.done;
    g_autofree char *text = describe_progress(transfer);
    if (isatty(STDOUT_FILENO) ? !typing && transfer->received == 0
                              : !typing || transfer->received > 0)
        note_progress(text);
}

// With one direction done, people cannot see whose turn it is.
static void tell_of_wait(struct transfer *transfer)
{
    uint64_t moved = nfcsec_stream_get_delivered(transfer->stream) + transfer->received;
    transfer->quiet_ticks = moved == transfer->moved ? transfer->quiet_ticks + 1 : 0;
    transfer->moved = moved;
    if (transfer->told_of_wait || transfer->quiet_ticks < QUIET_TICKS ||
        g_cancellable_is_cancelled(transfer->ended))
        return;
    if (transfer->receiving.done && transfer->reading_input)
        note(_("The peer has finished, and all of its data is here. Press Ctrl-D to end your "
               "input too."));
    // A message takes longer than the quiet time, so a file that is coming in looks quiet too.
    else if (transfer->sending.done && !transfer->receiving.done &&
             (transfer->received == 0 || transfer->on_screen) &&
             nfcsec_stream_get_delivered(transfer->stream) > 0)
        note(_("All is sent. Waiting for the peer to end its input, as Ctrl-D there does."));
    else
        return;
    transfer->told_of_wait = true;
}

static gboolean on_tick(void *transfer)
{
    tell_of_wait(transfer);
    if (isatty(STDERR_FILENO) && !stream_is_in_background(STDERR_FILENO) &&
        g_strcmp0(g_getenv("TERM"), "dumb") != 0)
        show_progress(transfer);
    return G_SOURCE_CONTINUE;
}

static void supervise(struct transfer *transfer)
{
    unsigned ticker = g_timeout_add(TICK_MS, on_tick, transfer);
    transfer->began = g_get_monotonic_time();
    transfer->sending.thread = g_thread_new("send", send_input, transfer);
    transfer->receiving.thread = g_thread_new("receive", receive_output, transfer);
    while (!transfer->sending.done || !transfer->receiving.done)
        g_main_context_iteration(NULL, true);
    g_thread_join(transfer->sending.thread);
    g_thread_join(transfer->receiving.thread);
    g_clear_handle_id(&ticker, g_source_remove);
}

static void report(const struct tap *tap, struct transfer *transfer)
{
    if (common.json) {
        g_autoptr(JsonObject) object = tap_describe(tap);
        json_object_set_int_member(object, "sent",
                                   (int64_t)nfcsec_stream_get_delivered(transfer->stream));
        json_object_set_int_member(object, "received", (int64_t)transfer->received);
        note_json(object);
    } else if (isatty(STDERR_FILENO)) {
        g_autofree char *text = describe_progress(transfer);
        note("%s", text);
    }
}

// A direction that was merely cancelled is not the cause.
static void explain(const struct tap *tap, struct transfer *transfer, GError **error)
{
    GError **causes[] = {&transfer->receiving.error, &transfer->sending.error};
    for (size_t i = 0; i < G_N_ELEMENTS(causes) && !*error; i++)
        if (*causes[i] && !failure_is(*causes[i], "cancelled"))
            g_propagate_error(error, g_steal_pointer(causes[i]));
    if (!*error)
        tap_explain_end(tap, error);
    if (transfer->peer_pairs)
        failure_reword(error, "%s", _(PEER_PAIRS));
    else if (failure_is(*error, "link-lost"))
        failure_reword(error,
                       _("the devices parted, so the transfer is incomplete; run the command "
                         "again on both, and keep them together until it ends"));
    else if (failure_is(*error, "terminated"))
        failure_reword(error, "%s",
                       transfer->received > 0 ||
                               nfcsec_stream_get_delivered(transfer->stream) > CHUNK_SIZE
                           ? _("the peer stopped, or the session was closed, so the transfer is "
                               "incomplete; run the command again on both")
                           : _("the transfer is incomplete: the peer stopped, or runs \"nfcsecctl "
                               "pair\"; run \"nfcsecctl pipe\" on both"));
    else if (failure_is(*error, "peer-error") || failure_is(*error, "protocol-error"))
        failure_reword_keeping_cause(error, _("the channel failed, so the transfer is incomplete; "
                                              "run the command again on both"));
    else
        failure_add_hint(error, _("the transfer is incomplete"));
}

static bool run(const char *unused, GError **error)
{
    AUTO_TAP tap = {0};
    if ((!input_is_absent() && !input_check(error)) ||
        !tap_wait(&tap, NFCSEC_SERVICE_CHANNEL, error))
        return false;
    bool without_input = input_is_absent();
    tap_note_fingerprint(&tap);
    if (without_input)
        note(_("Standard input cannot be read, so nothing is sent."));
    else if (isatty(STDIN_FILENO))
        note(_("What you type is sent; Ctrl-D ends it."));
    g_autoptr(NfcsecStream) stream =
        nfcsec_session_open_stream(tap.session, interrupt_cancellable(), error);
    if (!stream)
        return false;

    g_autoptr(GCancellable) aborted = cancellable_after(interrupt_cancellable());
    g_autoptr(GCancellable) ended = cancellable_after(aborted);
    struct transfer transfer = {
        .stream = stream,
        .aborted = aborted,
        .ended = ended,
        .without_input = without_input,
        .on_screen = output_is_screen(),
    };
    tap_cancel_on_end(&tap, ended);
    supervise(&transfer);

    bool complete = !transfer.sending.error && !transfer.receiving.error;
    if (complete) {
        report(&tap, &transfer);
    } else {
        explain(&tap, &transfer, error);
        // Before the stream is dropped, which would send all that is queued.
        nfcsec_session_abort(tap.session, NULL, NULL);
    }
    WIPE(transfer.filter);
    g_clear_error(&transfer.sending.error);
    g_clear_error(&transfer.receiving.error);
    return complete;
}

const struct command command_pipe = {
    .name = "pipe",
    .summary = N_("Send standard input to the other device, and print what it sends"),
    .options = {tap_entries},
    .run = run,
};
