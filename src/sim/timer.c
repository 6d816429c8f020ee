#include "sim/timer.h"

#include "sim/timing.h"

#include <errno.h>
#include <glib-unix.h>
#include <sys/timerfd.h>

#define SECOND (1000 * MILLISECOND)

// The deadline of the timer whose callback is running, or 0.
static int64_t running_deadline;

static int64_t now(void)
{
    return running_deadline != 0 ? running_deadline : g_get_monotonic_time() * 1000;
}

static gboolean on_expiry(int fd, GIOCondition condition, void *data)
{
    struct timer *timer = data;
    uint64_t count;
    // The read fails if the timer was set again since the main loop polled it.
    if (read(fd, &count, sizeof(count)) < 0 || !timer->expired)
        return G_SOURCE_CONTINUE;
    void (*expired)(void *) = timer->expired;
    timer->expired = NULL;
    running_deadline = timer->deadline;
    expired(timer->owner);
    running_deadline = 0;
    return G_SOURCE_CONTINUE;
}

bool timer_open(struct timer *timer, void *owner, struct error *error)
{
    int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (fd < 0)
        return FAIL(error, ERROR_FAILED,
                    "cannot create a timer: %s. Use fewer readers, or raise ulimit -n",
                    g_strerror(errno));
    *timer = (struct timer){.fd = fd, .owner = owner};
    timer->source = g_unix_fd_add(fd, G_IO_IN, on_expiry, timer);
    return true;
}

void timer_close(struct timer *timer)
{
    if (timer->source == 0)
        return;
    g_clear_handle_id(&timer->source, g_source_remove);
    close(timer->fd);
}

void timer_start(struct timer *timer, int64_t delay, void (*expired)(void *owner))
{
    timer->deadline = now() + delay;
    timer->expired = expired;
    struct itimerspec when = {
        .it_value = {(time_t)(timer->deadline / SECOND), (long)(timer->deadline % SECOND)},
    };
    if (timerfd_settime(timer->fd, TFD_TIMER_ABSTIME, &when, NULL) < 0)
        g_error("cannot set a timer: %s", g_strerror(errno));
}

void timer_stop(struct timer *timer)
{
    timer->expired = NULL;
}
