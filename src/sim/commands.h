// The PN532's command set: checks a command's parameters, and starts it.
#pragma once

#include "sim/chip.h"

// False, with nothing done, for an unknown code or bad parameters.
MUST_USE bool commands_run(struct chip *chip, struct span command);
