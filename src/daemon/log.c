#include "daemon/log.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    BURST_LINES = 30,
    BURST_US = 60 * G_USEC_PER_SEC,
};

G_GNUC_PRINTF(2, 0) static void write_line(int priority, const char *format, va_list arguments)
{
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    text_make_printable(text);
    const char *label = priority <= LOG_ERR       ? "error: "
                        : priority == LOG_WARNING ? "warning: "
                                                  : "";
    fprintf(stderr, "nfcsecd: %s%s\n", label, text);
}

void log_line(int priority, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(priority, format, arguments);
    va_end(arguments);
}

static bool admit(struct log_limit *limit)
{
    static GMutex mutex; // the key store logs from the disk thread too
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locked = g_mutex_locker_new(&mutex);
    int64_t now = g_get_monotonic_time();
    if (limit->lines == 0 || now - limit->since >= BURST_US) {
        if (limit->lines > BURST_LINES)
            log_line(LOG_NOTICE, "%u more lines like the next were left out",
                     limit->lines - BURST_LINES);
        *limit = (struct log_limit){.since = now};
    }
    return ++limit->lines <= BURST_LINES;
}

void log_limited(struct log_limit *limit, int priority, const char *format, ...)
{
    if (!admit(limit))
        return;
    va_list arguments;
    va_start(arguments, format);
    write_line(priority, format, arguments);
    va_end(arguments);
}
