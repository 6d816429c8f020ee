#include "daemon/service.h"

#include "daemon/loop.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>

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
