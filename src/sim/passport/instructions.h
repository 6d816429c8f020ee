// The instructions that the chip knows. Each takes a plain command and returns its status word.
#pragma once

#include "sim/passport/passport.h"

typedef uint16_t instruction(struct passport *passport, const struct apdu *command,
                             struct reply *reply);

// file-system.c
instruction chip_select, chip_read_binary;
// bac.c
instruction chip_get_challenge, chip_external_authenticate;
// pace.c
instruction chip_manage_security, chip_general_authenticate;
void chip_abandon_pace(struct passport *passport);
// chip-authentication.c. The second goes on from the first.
instruction chip_choose_key, chip_agree_on_keys;
// active-authentication.c
instruction chip_internal_authenticate;

// In milliseconds, for a step that makes the session's keys, or signs.
static inline unsigned computing_time(const struct passport *passport)
{
    return has_quirk(passport, QUIRK_SLOW) ? 3000 : 0;
}
