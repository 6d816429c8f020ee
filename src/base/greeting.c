#include "base/greeting.h"

#include "base/cursor.h"

#include <string.h>

// The sizes are those of the body, in docs/pairing.md, docs/files.md and docs/speed.md.
static const struct {
    const char *command, *header;
    size_t size_min, size_max;
} greetings[] = {
    {"pair", PAIRING_MAGIC "\1\1", 32, 32},
    {"send", FILE_MAGIC "\1\1", 8 + 1, 8 + 255},
    {"receive", FILE_MAGIC "\1\2", 0, 0},
    {"doctor --link", LINK_TEST_MAGIC "\1\1", 8 + 3, 8 + 3 * (1 + 32)},
};

const char *greeting_command(struct span message)
{
    for (size_t i = 0; i < sizeof greetings / sizeof *greetings; i++) {
        struct cursor cursor = cursor_over(message);
        if (cursor_expect(&cursor, SPAN(greetings[i].header, strlen(greetings[i].header))) &&
            cursor.rest.size >= greetings[i].size_min && cursor.rest.size <= greetings[i].size_max)
            return greetings[i].command;
    }
    return NULL;
}
