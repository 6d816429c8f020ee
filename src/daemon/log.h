// The log, on standard error. Whatever is formatted into it becomes one line of printable text.
#pragma once

#include <glib.h>
#include <stdint.h>
#include <syslog.h>

// Starts as all zero. Lets a burst of lines through each minute, and counts the rest.
struct log_limit {
    int64_t since;
    unsigned lines;
};

void log_line(int priority, const char *format, ...) G_GNUC_PRINTF(2, 3);
// For what a peer, a user or a failing reader can make happen over and over.
void log_limited(struct log_limit *limit, int priority, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
