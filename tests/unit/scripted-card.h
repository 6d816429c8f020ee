// A card that expects certain commands in order, and gives set answers.
#pragma once

#include "icao/apdu.h"

// In hex. A NULL command matches any, and RESET a reset. A NULL response is a lost link.
struct exchange {
    const char *command, *response;
};

#define RESET "reset"

struct script {
    struct exchange steps[24];
    size_t count, done;
};

void script_add(struct script *script, const char *command, const char *response);
// Up to the first that has no command.
void script_add_all(struct script *script, const struct exchange *steps);
struct card scripted_card(struct script *script);

// One BER-TLV object, kept until the test ends.
struct span wrapped(uint32_t tag, struct span value);

#define assert_played(script) ck_assert_uint_eq((script).done, (script).count)
#define assert_error(error, expected, part)                                                        \
    do {                                                                                           \
        assert_contains((error).text, part);                                                       \
        ck_assert_int_eq((error).code, expected);                                                  \
    } while (0)
#define assert_wiped(object)                                                                       \
    assert_octets(SPAN(&(object), sizeof(object)), resized(SPAN_EMPTY, sizeof(object)))
