// The commands that a user gives to the running simulator.
#pragma once

#include "sim/field.h"

struct control {
    struct field *field;
    GMainLoop *loop;
};

#define CONTROL_LINE_MAX 256
#define CONTROL_SYNOPSIS                                                                           \
    "part [N], part after N, touch [N], unplug N, plug N, fault N NAME, mend N [NAME], "           \
    "restart N, speed N BAUD, remove-card [after N], insert-card, status, speeds, stats, "         \
    "help, quit"

// Runs a line and answers it on standard output. A blank line is no command.
void control_run(struct control *control, struct span line);
