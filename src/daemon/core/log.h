// The log: standard error, or the journal with fields if that is where standard error goes.
// Whatever is formatted into it becomes one line of printable text.
#pragma once

#include "base/error.h"

#include <glib.h>
#include <stdint.h>
#include <syslog.h>

// Something that a peer, a user or a failing reader can make happen over and over. It gets a burst
// of lines each minute, and the rest are counted.
struct log_topic {
    const char *device; // NULL if it is not about a reader
    int64_t since;
    unsigned lines;
};

void log_line(int priority, const char *format, ...) G_GNUC_PRINTF(2, 3);
void log_news(struct log_topic *topic, const char *text);
void log_problem(struct log_topic *topic, const struct error *problem);
