// The record of what happens on the air: counts, and optionally a line for each event.
#pragma once

#include "base/error.h"
#include "base/span.h"

#include <stdio.h>

struct trace {
    FILE *file; // or NULL
    bool with_commands;
    uint64_t activations;
    uint64_t exchanges;
    uint64_t octets;
    uint64_t apdus;
};

// The numbers of a link's readers.
struct trace_ends {
    unsigned initiator;
    unsigned target;
};

MUST_USE bool trace_open(struct trace *trace, const char *path, struct error *error);
void trace_close(struct trace *trace);
void trace_activation(struct trace *trace, struct trace_ends ends, unsigned rate, bool active);
void trace_exchange(struct trace *trace, struct trace_ends ends, struct span request,
                    struct span response);
void trace_apdu(struct trace *trace, unsigned reader, struct span command, struct span response);
void trace_command(struct trace *trace, unsigned reader, struct span command);
void trace_speed(struct trace *trace, unsigned reader, unsigned baud);
void trace_link_rate(struct trace *trace, struct trace_ends ends, unsigned rate);
void trace_card_rate(struct trace *trace, unsigned reader, unsigned rate);
void trace_fault(struct trace *trace, unsigned reader, const char *name);
void trace_release(struct trace *trace, struct trace_ends ends, const char *cause);
