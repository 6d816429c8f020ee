// Reads the user's commands, a line each, from standard input or a FIFO.
#pragma once

#include "sim/control.h"

struct input {
    struct control *control;
    int fd;
    unsigned source;
    const char *created_fifo; // or NULL
    uint8_t line[CONTROL_LINE_MAX + 1];
    size_t line_size;
};

// Reads standard input if `fifo` is NULL. A missing FIFO is created, and removed by input_close,
// which is needed even after a failure.
MUST_USE bool input_open(struct input *input, struct control *control, const char *fifo,
                         struct error *error);
void input_close(struct input *input);
