#include "sim/control.h"

#include "base/text.h"
#include "sim/link.h"

#include <inttypes.h>

struct request {
    struct control *control;
    struct chip *chip; // NULL if the line names no reader
    unsigned delay;    // of "after N"
    const char *name;  // of a fault, or a speed; may be empty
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
    if (!request->chip)
        request->control->field->exchanges_left = request->delay;
    return request->delay > 0 || move(request, false);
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

static bool require_power(struct request *request)
{
    return request->chip->port.plugged ||
           FAIL(&request->error, ERROR_INVALID_STATE, "reader %u is unplugged. Plug it in first",
                request->chip->number);
}

static bool restart(struct request *request)
{
    if (!require_power(request))
        return false;
    chip_restart(request->chip, "restarted");
    return true;
}

static bool speed(struct request *request)
{
    guint64 baud;
    if (!g_ascii_string_to_unsigned(request->name, 10, 1, UINT_MAX, &baud, NULL) ||
        !baud_is_known((unsigned)baud))
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                    "a PN532 has no speed '%.20s'. After the reader's number, give one of: 9600, "
                    "19200, 38400, 57600, 115200, 230400, 460800, 921600, 1288000",
                    request->name);
    if (!require_power(request))
        return false;
    chip_set_speed(request->chip, (unsigned)baud);
    return true;
}

static bool switch_fault(struct request *request, bool on)
{
    enum fault fault;
    if (!fault_parse(request->name, &fault, &request->error))
        return false;
    request->chip->faults[fault] = on;
    return true;
}

static bool add_fault(struct request *request)
{
    return switch_fault(request, true);
}

static bool mend(struct request *request)
{
    if (*request->name != '\0')
        return switch_fault(request, false);
    memset(request->chip->faults, 0, sizeof(request->chip->faults));
    return true;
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
    slot->apdus_left = request->delay;
    if (request->delay == 0)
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

static bool speeds(struct request *request)
{
    const struct field *field = request->control->field;
    for (unsigned i = 0; i < field->chip_count; i++)
        g_string_append_printf(request->values, " %u=%u", field->chips[i].number,
                               field->chips[i].port.baud);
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

enum {
    TAKES_READER = 1 << 0,
    NEEDS_READER = 1 << 1,
    TAKES_DELAY = 1 << 2, // in place of a reader
    TAKES_NAME = 1 << 3,  // after the reader
    TAKES_SPEED = 1 << 4, // likewise
};

static const struct command {
    const char *name;
    unsigned arguments;
    bool (*run)(struct request *request);
} commands[] = {
    {"part", TAKES_READER | TAKES_DELAY, part},
    {"touch", TAKES_READER, touch},
    {"unplug", NEEDS_READER, unplug},
    {"plug", NEEDS_READER, plug},
    {"fault", NEEDS_READER | TAKES_NAME, add_fault},
    {"mend", NEEDS_READER | TAKES_NAME, mend},
    {"restart", NEEDS_READER, restart},
    {"speed", NEEDS_READER | TAKES_SPEED, speed},
    {"remove-card", TAKES_DELAY, remove_card},
    {"insert-card", 0, insert_card},
    {"status", 0, status},
    {"speeds", 0, speeds},
    {"stats", 0, stats},
    {"help", 0, help},
    {"quit", 0, quit},
};

// Ends the text after its first word, and returns the rest.
static char *split_word(char *text)
{
    char *rest = text + strcspn(text, " \t");
    if (*rest != '\0')
        *rest++ = '\0';
    return g_strchug(rest);
}

static bool is_delay(const char *text)
{
    return g_ascii_strncasecmp(text, "after", strlen("after")) == 0;
}

static bool parse_delay(struct request *request, const struct command *command, char *text)
{
    guint64 number;
    if (!is_delay(text) || !g_ascii_string_to_unsigned(g_strchug(text + strlen("after")), 10, 0,
                                                       UINT_MAX, &number, NULL))
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                    "%s takes nothing, or a number of %s, as in '%s after 5'", command->name,
                    command->arguments & TAKES_READER ? "exchanges" : "APDUs", command->name);
    request->delay = (unsigned)number;
    return true;
}

static bool parse_reader(struct request *request, const struct command *command, const char *text)
{
    struct field *field = request->control->field;
    const char *example = command->arguments & TAKES_SPEED ? " 460800" : "";
    guint64 number;
    if (!g_ascii_string_to_unsigned(text, 10, 1, field->chip_count, &number, NULL))
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT,
                    "%s takes one reader's number, from 1 to %u, as in '%s 1%s'", command->name,
                    field->chip_count, command->name,
                    command->arguments & TAKES_NAME ? " mute" : example);
    request->chip = &field->chips[number - 1];
    return true;
}

static bool parse_arguments(struct request *request, const struct command *command, char *text)
{
    unsigned takes = command->arguments;
    if (*text == '\0' && !(takes & NEEDS_READER))
        return true;
    if ((takes & TAKES_DELAY) && (is_delay(text) || !(takes & TAKES_READER)))
        return parse_delay(request, command, text);
    if (takes == 0)
        return FAIL(&request->error, ERROR_INVALID_ARGUMENT, "%s takes no argument. Leave out '%s'",
                    command->name, text);
    if (takes & (TAKES_NAME | TAKES_SPEED))
        request->name = split_word(text);
    return parse_reader(request, command, text);
}

static bool dispatch(struct request *request, char *text)
{
    char *arguments = split_word(text);
    for (const struct command *command = commands; command < commands + G_N_ELEMENTS(commands);
         command++)
        if (g_ascii_strcasecmp(text, command->name) == 0)
            return parse_arguments(request, command, arguments) && command->run(request);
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
