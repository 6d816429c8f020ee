#include "sim/control.h"

#include "base/text.h"
#include "sim/link.h"

#include <inttypes.h>

struct request {
    struct control *control;
    struct chip *chip; // NULL if the line names no reader
    GString *values;
    struct error error;
};

static bool move(struct request *request, bool in_field)
{
    struct field *field = request->control->field;
    for (unsigned i = 0; i < field->chip_count; i++)
        if (!request->chip || request->chip == &field->chips[i])
            field_move(&field->chips[i], in_field);
    return true;
}

static bool part(struct request *request)
{
    return move(request, false);
}

static bool touch(struct request *request)
{
    return move(request, true);
}

static bool unplug(struct request *request)
{
    return chip_set_plugged(request->chip, false, &request->error);
}

static bool plug(struct request *request)
{
    return chip_set_plugged(request->chip, true, &request->error);
}

static const char *state_name(const struct chip *chip)
{
    if (!chip->port.plugged)
        return "unplugged";
    if (!chip->in_field)
        return "apart";
    if (chip->link)
        return chip->role == ROLE_INITIATOR ? "initiator" : "target";
    if (chip->wait == WAIT_TARGET)
        return "polling";
    return chip->wait == WAIT_INITIATOR ? "listening" : "idle";
}

static bool status(struct request *request)
{
    const struct field *field = request->control->field;
    for (unsigned i = 0; i < field->chip_count; i++) {
        const struct chip *chip = &field->chips[i];
        const struct chip *peer = link_peer(chip);
        g_string_append_printf(request->values, " %u=%s", chip->number, state_name(chip));
        if (peer)
            g_string_append_printf(request->values, ":%u", peer->number);
    }
    return true;
}

static bool stats(struct request *request)
{
    const struct trace *trace = &request->control->field->trace;
    g_string_printf(request->values,
                    " activations=%" PRIu64 " exchanges=%" PRIu64 " octets=%" PRIu64,
                    trace->activations, trace->exchanges, trace->octets);
    return true;
}

static bool help(struct request *request)
{
    g_string_assign(request->values, " " CONTROL_SYNOPSIS);
    return true;
}

static bool quit(struct request *request)
{
    g_main_loop_quit(request->control->loop);
    return true;
}

enum reader_argument {
    READER_NONE,
    READER_OPTIONAL,
    READER_REQUIRED,
};

static const struct command {
    const char *name;
    enum reader_argument reader;
    bool (*run)(struct request *request);
} commands[] = {
    {"part", READER_OPTIONAL, part},     {"touch", READER_OPTIONAL, touch},
    {"unplug", READER_REQUIRED, unplug}, {"plug", READER_REQUIRED, plug},
    {"status", READER_NONE, status},     {"stats", READER_NONE, stats},
    {"help", READER_NONE, help},         {"quit", READER_NONE, quit},
};

static bool parse_reader(struct request *request, const struct command *command, const char *text)
{
    struct field *field = request->control->field;
    if (*text == '\0' && command->reader != READER_REQUIRED)
        return true;
    if (command->reader == READER_NONE)
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT, "%s takes no argument. Leave out '%s'",
                    command->name, text);
    guint64 number;
    if (!g_ascii_string_to_unsigned(text, 10, 1, field->chip_count, &number, NULL))
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                    "%s takes one reader's number, from 1 to %u, as in '%s 1'", command->name,
                    field->chip_count, command->name);
    request->chip = &field->chips[number - 1];
    return true;
}

static bool dispatch(struct request *request, char *text)
{
    char *argument = text + strcspn(text, " \t");
    if (*argument != '\0')
        *argument++ = '\0';
    for (const struct command *command = commands; command < commands + G_N_ELEMENTS(commands);
         command++)
        if (g_ascii_strcasecmp(text, command->name) == 0)
            return parse_reader(request, command, g_strchug(argument)) && command->run(request);
    return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                "unknown command '%s'. Use one of: " CONTROL_SYNOPSIS, text);
}

void control_run(struct control *control, struct span line)
{
    g_autoptr(GString) values = g_string_new("");
    struct request request = {.control = control, .values = values};
    AUTO_SECRET *decoded = text_decode(line);
    char *text = decoded ? g_strstrip((char *)decoded->data) : NULL;
    if (line.size > CONTROL_LINE_MAX)
        printf("error: the line is over %d octets long. Send one command a line\n",
               CONTROL_LINE_MAX);
    else if (!text)
        puts("error: the line is not text. Send commands in ASCII or UTF-8");
    else if (*text == '\0')
        return;
    else if (dispatch(&request, text))
        printf("ok%s\n", values->str);
    else
        printf("error: %s\n", request.error.text);
    fflush(stdout);
}
