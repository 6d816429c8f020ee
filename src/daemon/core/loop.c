#include "daemon/core/loop.h"

#include <glib.h>

void must_succeed(int result, const char *call)
{
    if (result < 0)
        g_error("%s: %s", call, g_strerror(-result));
}

sd_event *loop_get(void)
{
    static sd_event *loop;
    if (!loop)
        MUST(sd_event_default(&loop));
    return loop;
}

uint64_t loop_now(void)
{
    return (uint64_t)g_get_monotonic_time();
}

static int on_time(sd_event_source *source, uint64_t now, void *userdata)
{
    struct timer *timer = userdata;
    timer_clear(timer);
    timer->fire(timer->user);
    return 0;
}

void timer_start(struct timer *timer, uint64_t microseconds, void (*fire)(void *user), void *user)
{
    const uint64_t accuracy = 1; // the default would be 250 ms
    timer_clear(timer);
    timer->fire = fire;
    timer->user = user;
    MUST(sd_event_add_time(loop_get(), &timer->source, CLOCK_MONOTONIC, loop_now() + microseconds,
                           accuracy, on_time, timer));
}

void timer_clear(struct timer *timer)
{
    timer->source = sd_event_source_disable_unref(timer->source);
}
