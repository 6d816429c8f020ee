#include "daemon/core/service.h"

#include "daemon/core/loop.h"

#include <glib.h>
#include <inttypes.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

void service_ready(void)
{
    sd_event_set_watchdog(loop_get(), true);
    sd_notify(false, "READY=1");
}

void service_reloading(void)
{
    sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, loop_now());
}

void service_stopping(void)
{
    sd_notify(false, "STOPPING=1");
}

void service_status(const char *text)
{
    sd_notifyf(false, "STATUS=%s", text);
}

// Not log_line: journald finds a datagram's unit through its sender, which may be gone by then, and
// `journalctl -u` would miss the line. Standard error is tied to the unit from the start.
void service_last_words(const char *text)
{
    fprintf(stderr, "%s%s\n",
            g_log_writer_is_journald(STDERR_FILENO) ? SD_ERR : "nfcsecd: error: ", text);
}
