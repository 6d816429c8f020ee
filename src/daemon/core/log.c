#include "daemon/core/log.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

enum {
    FIELDS_MAX = 5,
    BURST_LINES = 30,
    BURST_US = 60 * G_USEC_PER_SEC,
};

static bool write_to_journal(int priority, const char *device, enum error_code code,
                             const char *text)
{
    if (!g_log_writer_is_journald(STDERR_FILENO))
        return false;
    g_autoptr(GPtrArray) fields = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(fields, g_strconcat("MESSAGE=", text, NULL));
    g_ptr_array_add(fields, g_strdup_printf("PRIORITY=%d", priority));
    g_ptr_array_add(fields, g_strdup("SYSLOG_IDENTIFIER=nfcsecd"));
    if (device)
        g_ptr_array_add(fields, g_strconcat("NFCSEC_DEVICE=", device, NULL));
    if (code != ERROR_NONE)
        g_ptr_array_add(fields, g_strconcat("NFCSEC_ERROR=", error_token(code), NULL));
    struct iovec parts[FIELDS_MAX];
    for (unsigned i = 0; i < fields->len; i++)
        parts[i] = (struct iovec){fields->pdata[i], strlen(fields->pdata[i])};
    return sd_journal_sendv(parts, (int)fields->len) >= 0;
}

static void write_line(int priority, const char *device, enum error_code code, const char *text)
{
    g_autofree char *line = g_strconcat(device ? device : "", device ? ": " : "", error_token(code),
                                        code != ERROR_NONE ? ": " : "", text, NULL);
    text_make_printable(line);
    const char *label = priority <= LOG_ERR       ? "error: "
                        : priority == LOG_WARNING ? "warning: "
                                                  : "";
    if (!write_to_journal(priority, device, code, line))
        fprintf(stderr, "nfcsecd: %s%s\n", label, line);
}

void log_line(int priority, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    write_line(priority, NULL, ERROR_NONE, text);
}

static bool admit(struct log_topic *topic)
{
    static GMutex mutex; // the key store logs from the disk thread too
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locked = g_mutex_locker_new(&mutex);
    int64_t now = g_get_monotonic_time();
    if (topic->lines == 0 || now - topic->since >= BURST_US) {
        if (topic->lines > BURST_LINES)
            log_line(LOG_NOTICE, "%u more lines like the next were left out",
                     topic->lines - BURST_LINES);
        topic->since = now;
        topic->lines = 0;
    }
    return ++topic->lines <= BURST_LINES;
}

void log_news(struct log_topic *topic, const char *text)
{
    if (admit(topic))
        write_line(LOG_INFO, topic->device, ERROR_NONE, text);
}

void log_problem(struct log_topic *topic, const struct error *problem)
{
    if (admit(topic))
        write_line(LOG_WARNING, topic->device, problem->code, problem->text);
}
