#include "cli/pump.h"
#include "cli/screen.h"
#include "cli/streams.h"

#include <unistd.h>

enum {
    TICK_MS = 250,
    QUIET_TICKS = 3, // without an octet either way, before we say what we wait for
};

struct transfer {
    struct pump pump;
    bool without_input;
    atomic_bool reading_input;
    bool on_screen;
    struct screen_filter filter;

    int64_t began;
    uint64_t moved; // octets, as of the last tick
    unsigned quiet_ticks;
    bool told_of_wait;
};

static bool read_input(void *user, struct secret *chunk, GError **error)
{
    struct transfer *transfer = user;
    struct pump *pump = &transfer->pump;
    chunk->size = 0;
    transfer->reading_input = true;
    bool good = transfer->without_input ||
                input_read(chunk->data, PUMP_CHUNK_SIZE, &chunk->size, pump->ended, error);
    transfer->reading_input = false;
    // Ctrl-C also stops the program that feeds us, and the end of its output is not that of the
    // data.
    if (good && interrupted()) {
        g_cancellable_cancel(pump->aborted);
        return !g_cancellable_set_error_if_cancelled(pump->aborted, error);
    }
    return good;
}

static bool write_output(void *user, struct span data, GError **error)
{
    struct transfer *transfer = user;
    AUTO_SECRET *text = transfer->on_screen ? screen_filter_apply(&transfer->filter, data) : NULL;
    if (text)
        data = secret_span(text);
    return output_write(&data, transfer->pump.aborted, error);
}

static char *describe_progress(struct transfer *transfer)
{
    g_autofree char *sent = g_format_size(pump_sent(&transfer->pump));
    g_autofree char *received = g_format_size(transfer->pump.received);
    return g_strdup_printf(_("Sent %s, received %s in %d s"), sent, received,
                           (int)((g_get_monotonic_time() - transfer->began) / G_USEC_PER_SEC));
}

// Not where it would overwrite what is being typed, or received onto the screen.
static void show_progress(struct transfer *transfer)
{
    bool typing = isatty(STDIN_FILENO) && !transfer->pump.sending.done;
    g_autofree char *text = describe_progress(transfer);
    if (isatty(STDOUT_FILENO) ? !typing && transfer->pump.received == 0
                              : !typing || transfer->pump.received > 0)
        note_progress(text);
}

// With one direction done, people cannot see whose turn it is.
static void tell_of_wait(struct transfer *transfer)
{
    uint64_t moved = pump_sent(&transfer->pump) + transfer->pump.received;
    transfer->quiet_ticks = moved == transfer->moved ? transfer->quiet_ticks + 1 : 0;
    transfer->moved = moved;
    if (transfer->told_of_wait || transfer->quiet_ticks < QUIET_TICKS ||
        g_cancellable_is_cancelled(transfer->pump.ended))
        return;
    if (transfer->pump.receiving.done && transfer->reading_input)
        note(_("The peer has finished, and all of its data is here. Press Ctrl-D to end your "
               "input too."));
    // A message takes longer than the quiet time, so a file that is coming in looks quiet too.
    else if (transfer->pump.sending.done && !transfer->pump.receiving.done &&
             (transfer->pump.received == 0 || transfer->on_screen) &&
             pump_sent(&transfer->pump) > 0)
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

static void report(struct transfer *transfer)
{
    if (common.json) {
        g_autoptr(JsonObject) object = pump_describe(&transfer->pump);
        note_json(object);
    } else if (isatty(STDERR_FILENO)) {
        g_autofree char *text = describe_progress(transfer);
        note("%s", text);
    }
}

static void explain(const struct transfer *transfer, GError **error)
{
    if (transfer->pump.peer_command)
        failure_reword(error,
                       _("the other device runs \"nfcsecctl %s\", not \"nfcsecctl pipe\"; run "
                         "\"nfcsecctl pipe\" on both, or the command that goes with that one here"),
                       transfer->pump.peer_command);
    else if (failure_is(*error, "link-lost"))
        failure_reword(error,
                       _("the devices parted, so the transfer is incomplete; run the command "
                         "again on both, and keep them together until it ends"));
    else if (failure_is(*error, "terminated") && transfer->pump.tap->suite == NFCSEC_SUITE_PSK)
        failure_reword(error,
                       _("the transfer is incomplete: the peer stopped, or it is a door whose "
                         "command failed or ran out of time; see what it says, and try again"));
    else if (failure_is(*error, "terminated"))
        failure_reword(error, "%s",
                       transfer->pump.received > 0 || pump_sent(&transfer->pump) > PUMP_CHUNK_SIZE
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

static bool supervise(struct transfer *transfer, GError **error)
{
    unsigned ticker = g_timeout_add(TICK_MS, on_tick, transfer);
    transfer->began = g_get_monotonic_time();
    bool complete = pump_run(&transfer->pump, error);
    g_clear_handle_id(&ticker, g_source_remove);
    if (complete)
        report(transfer);
    else
        explain(transfer, error);
    return complete;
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

    struct transfer transfer = {
        .pump = {.read = read_input, .write = write_output, .user = &transfer},
        .without_input = without_input,
        .on_screen = output_is_screen(),
    };
    transfer.pump.refuses_greeting = transfer.on_screen;
    bool complete = pump_open(&transfer.pump, &tap, error) && supervise(&transfer, error);
    pump_clear(&transfer.pump);
    WIPE(transfer.filter);
    return complete;
}

const struct command command_pipe = {
    .name = "pipe",
    .summary = N_("Send standard input to the other device, and print what it sends"),
    .options = {tap_entries},
    .run = run,
};
