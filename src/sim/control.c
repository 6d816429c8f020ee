#include "sim/control.h"

#include "base/text.h"
#include "sim/link.h"

#include <inttypes.h>

struct request {
    struct control *control;
    struct chip *chip; // NULL if the line names no reader
    unsigned apdus;    // of "after N"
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

static bool require_card(struct request *request)
{
    return request->control->field->slot.passport ||
           FAIL(&request->error, ERROR_INVALID_STATE,
                "there is no card. Start the simulator with --passport");
}

static bool remove_card(struct request *request)
{
    struct slot *slot = &request->control->field->slot;
    if (!require_card(request))
        return false;
    slot->apdus_left = request->apdus;
    if (request->apdus == 0)
        slot_remove_card(slot);
    return true;
}

static bool insert_card(struct request *request)
{
    if (!require_card(request))
        return false;
    field_insert_card(request->control->field);
    return true;
}

static const char *state_name(const struct chip *chip)
{
    if (!chip->port.plugged)
        return "unplugged";
    if (!chip->in_field)
        return "apart";
    if (slot_is_held_by(chip))
        return "card";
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
                    " activations=%" PRIu64 " exchanges=%" PRIu64 " octets=%" PRIu64
                    " apdus=%" PRIu64,
                    trace->activations, trace->exchanges, trace->octets, trace->apdus);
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

enum argument {
    ARGUMENT_NONE,
    ARGUMENT_READER,
    ARGUMENT_READER_OR_NONE,
    ARGUMENT_DELAY_OR_NONE,
};

static const struct command {
    const char *name;
    enum argument argument;
    bool (*run)(struct request *request);
} commands[] = {
    {"part", ARGUMENT_READER_OR_NONE, part},
    {"touch", ARGUMENT_READER_OR_NONE, touch},
    {"unplug", ARGUMENT_READER, unplug},
    {"plug", ARGUMENT_READER, plug},
    {"remove-card", ARGUMENT_DELAY_OR_NONE, remove_card},
    {"insert-card", ARGUMENT_NONE, insert_card},
    {"status", ARGUMENT_NONE, status},
    {"stats", ARGUMENT_NONE, stats},
    {"help", ARGUMENT_NONE, help},
    {"quit", ARGUMENT_NONE, quit},
};

static bool parse_delay(struct request *request, const struct command *command, char *text)
{
    const size_t word = strlen("after");
    guint64 number;
    if (g_ascii_strncasecmp(text, "after", word) != 0 ||
        !g_ascii_string_to_unsigned(g_strchug(text + word), 10, 0, UINT_MAX, &number, NULL))
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                    "%s takes nothing, or a number of APDUs, as in '%s after 5'", command->name,
                    command->name);
    request->apdus = (unsigned)number;
    return true;
}

static bool parse_argument(struct request *request, const struct command *command, char *text)
{
    struct field *field = request->control->field;
    if (*text == '\0' && command->argument != ARGUMENT_READER)
        return true;
    if (command->argument == ARGUMENT_DELAY_OR_NONE)
        return parse_delay(request, command, text);
    if (command->argument == ARGUMENT_NONE)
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
            return parse_argument(request, command, g_strchug(argument)) && command->run(request);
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
