#include "sim/trace.h"

#include "base/hex.h"

#include <errno.h>

bool trace_open(struct trace *trace, const char *path, struct error *error)
{
    trace->file = fopen(path, "we");
    if (!trace->file)
        return FAIL(error, ERROR_STORAGE, "cannot write the trace to %s: %s. Name another file",
                    path, g_strerror(errno));
    return true;
}

void trace_close(struct trace *trace)
{
    if (trace->file)
        fclose(trace->file);
    trace->file = NULL;
}

#define ENDS "initiator=%u target=%u"

G_GNUC_PRINTF(2, 3)
static void write_line(struct trace *trace, const char *format, ...)
{
    if (!trace->file)
        return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(trace->file, format, arguments);
    va_end(arguments);
    if (fputc('\n', trace->file) == EOF || fflush(trace->file) == EOF) {
        g_printerr("nfcsec-sim: cannot write the trace: %s. It ends here\n", g_strerror(errno));
        trace_close(trace);
    }
}

void trace_activation(struct trace *trace, struct trace_ends ends, unsigned rate, bool active)
{
    trace->activations++;
    write_line(trace, "activation " ENDS " rate=%u mode=%s", ends.initiator, ends.target, rate,
               active ? "active" : "passive");
}

void trace_exchange(struct trace *trace, struct trace_ends ends, struct span request,
                    struct span response)
{
    trace->exchanges++;
    trace->octets += request.size + response.size;
    g_autofree char *request_hex = hex_string(request);
    g_autofree char *response_hex = hex_string(response);
    write_line(trace, "exchange " ENDS " request=%s response=%s", ends.initiator, ends.target,
               request_hex, response_hex);
}

void trace_apdu(struct trace *trace, unsigned reader, struct span command, struct span response)
{
    trace->apdus++;
    g_autofree char *command_hex = hex_string(command);
    g_autofree char *response_hex = hex_string(response);
    write_line(trace, "apdu reader=%u command=%s response=%s", reader, command_hex, response_hex);
}

void trace_release(struct trace *trace, struct trace_ends ends, const char *cause)
{
    write_line(trace, "release " ENDS " cause=%s", ends.initiator, ends.target, cause);
}

void trace_command(struct trace *trace, unsigned reader, struct span command)
{
    if (!trace->with_commands || command.size == 0)
        return;
    g_autofree char *hex = hex_string(SPAN(command.data + 1, command.size - 1));
    write_line(trace, "command reader=%u code=%02x parameters=%s", reader, command.data[0], hex);
}

void trace_speed(struct trace *trace, unsigned reader, unsigned baud)
{
    write_line(trace, "speed reader=%u baud=%u", reader, baud);
}

void trace_link_rate(struct trace *trace, struct trace_ends ends, unsigned rate)
{
    write_line(trace, "rate " ENDS " rate=%u", ends.initiator, ends.target, rate);
}

void trace_card_rate(struct trace *trace, unsigned reader, unsigned rate)
{
    write_line(trace, "rate reader=%u rate=%u", reader, rate);
}

void trace_fault(struct trace *trace, unsigned reader, const char *name)
{
    write_line(trace, "fault reader=%u name=%s", reader, name);
}
