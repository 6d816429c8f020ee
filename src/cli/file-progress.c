#include "cli/file-progress.h"

#include "cli/streams.h"

#include <unistd.h>

enum {
    SCREEN_PAUSE_MS = 100,
    LOG_PAUSE_MS = 10 * 1000,
};

struct meter {
    bool sending;
    int64_t began, shown; // 0 until then
};

static char *describe_time(uint64_t seconds)
{
    unsigned minutes = (unsigned)MIN(seconds / 60, G_MAXUINT);
    if (minutes >= 60)
        return g_strdup_printf("%u h %u min", minutes / 60, minutes % 60);
    if (minutes > 0)
        return g_strdup_printf("%u min %u s", minutes, (unsigned)(seconds % 60));
    return g_strdup_printf("%u s", (unsigned)seconds);
}

static void announce(NfcsecFileTransfer *transfer, bool sending, uint64_t resumed, uint64_t size)
{
    g_autofree char *size_text = g_format_size(size), *resumed_text = g_format_size(resumed);
    note(sending ? _("Sending \"%s\" (%s).") : _("Receiving \"%s\" (%s)."),
         nfcsec_file_transfer_get_name(transfer), size_text);
    if (resumed > 0 && resumed == size)
        note(_("All of it has arrived before."));
    else if (resumed > 0)
        note(_("Going on after the %s that arrived before."), resumed_text);
}

static char *describe(uint64_t resumed, uint64_t done, uint64_t size, int64_t elapsed)
{
    double left =
        (double)elapsed / G_USEC_PER_SEC * (double)(size - done) / (double)(done - resumed);
    g_autofree char *time_text = describe_time((uint64_t)MIN(left + 1, G_MAXUINT32));
    g_autofree char *done_text = g_format_size(done), *size_text = g_format_size(size);
    return g_strdup_printf(_("%s of %s (%d%%), %s left"), done_text, size_text,
                           (int)(100.0 * (double)done / (double)size), time_text);
}

static void on_progress(NfcsecFileTransfer *transfer, guint64 done, guint64 size,
                        struct meter *meter)
{
    int64_t now = g_get_monotonic_time();
    if (!meter->began) {
        meter->began = now;
        announce(transfer, meter->sending, done, size);
        return;
    }
    bool on_screen = isatty(STDERR_FILENO) && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
    int64_t pause = (on_screen ? SCREEN_PAUSE_MS : LOG_PAUSE_MS) * G_TIME_SPAN_MILLISECOND;
    if (done == size || (meter->shown && now - meter->shown < pause) ||
        stream_is_in_background(STDERR_FILENO))
        return;
    meter->shown = now;
    g_autofree char *text =
        describe(nfcsec_file_transfer_get_resumed(transfer), done, size, now - meter->began);
    if (on_screen)
        note_progress(text);
    else
        note("%s", text);
}

bool file_progress_run(NfcsecFileTransfer *transfer, bool sending, NfcsecSession *session,
                       GError **error)
{
    struct meter meter = {.sending = sending};
    g_signal_connect(transfer, "progress", G_CALLBACK(on_progress), &meter);
    bool succeeded = nfcsec_file_transfer_run(transfer, session, interrupt_cancellable(), error);
    g_signal_handlers_disconnect_by_data(transfer, &meter);
    note_progress_end();
    return succeeded;
}
