// One-shot timers on the main loop, finer than GLib's whole milliseconds.
#pragma once

#include "base/error.h"
#include "base/span.h"

struct timer {
    int fd;
    unsigned source;
    int64_t deadline;
    void (*expired)(void *owner); // NULL while stopped
    void *owner;
};

MUST_USE bool timer_open(struct timer *timer, void *owner, struct error *error);
// Harmless on a zeroed timer.
void timer_close(struct timer *timer);
// Replaces what was pending. Inside a timer's callback the delay, in nanoseconds, counts from that
// timer's deadline, so that late wake-ups do not add up.
void timer_start(struct timer *timer, int64_t delay, void (*expired)(void *owner));
void timer_stop(struct timer *timer);
