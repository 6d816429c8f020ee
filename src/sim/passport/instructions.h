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

// In milliseconds, for the step of BAC or PACE that makes the session's keys.
static inline unsigned computing_time(const struct passport *passport)
{
    return has_quirk(passport, QUIRK_SLOW) ? 3000 : 0;
}
