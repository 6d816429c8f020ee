// The ways in which a reader can be told to misbehave.
#pragma once

#include "base/error.h"
#include "base/span.h"

enum fault {
    FAULT_BAD_CHECKSUM,
    FAULT_MUTE,
    FAULT_LOST_ACK,
    FAULT_DESELECT_TIMEOUT,
    FAULT_LATE,
    FAULT_NAD,
    FAULT_LONG_GENERAL_BYTES,
    FAULT_NOISY_ABOVE_115200,
    FAULT_NOISY_ABOVE_230400,
    FAULT_DEAD_ABOVE_115200,
    FAULT_FIXED_SPEED,
    FAULT_NO_FAST_FRAMES,
    FAULT_NO_LONG_FAST_FRAMES,
    FAULT_COUNT,
};

struct chip;

MUST_USE bool fault_parse(const char *name, enum fault *fault, struct error *error);
// Ask only where the fault would act: if the chip has it, the trace says that it did.
bool fault_strikes(const struct chip *chip, enum fault fault);
// Whether the chip's field loses a frame at `rate` kbit/s.
bool fault_loses_frame(const struct chip *chip, unsigned rate, bool is_long);
