// The daemon's one event loop, and timers on it.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-event.h>

#define MILLISECONDS(count) ((uint64_t)(count)*1000)
#define SECONDS(count) (MILLISECONDS(count) * 1000)

// For calls of sd-event and sd-bus that can fail only through a bug or for lack of memory.
#define MUST(call) must_succeed((call), #call)
void must_succeed(int result, const char *call);

sd_event *loop_get(void);
// Monotonic microseconds.
uint64_t loop_now(void);

// Lives inside its user. It may be cleared from its own callback.
struct timer {
    sd_event_source *source;
    void (*fire)(void *user);
    void *user;
};

// Replaces what the timer was set for. An all-zero timer is ready for this.
void timer_start(struct timer *timer, uint64_t microseconds, void (*fire)(void *user), void *user);
void timer_clear(struct timer *timer);
