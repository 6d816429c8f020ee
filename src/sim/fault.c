#include "sim/fault.h"

#include "sim/field.h"

static const char *const names[FAULT_COUNT + 1] = {
    [FAULT_BAD_CHECKSUM] = "bad-checksum",
    [FAULT_MUTE] = "mute",
    [FAULT_LOST_ACK] = "lost-ack",
    [FAULT_DESELECT_TIMEOUT] = "deselect-timeout",
    [FAULT_LATE] = "late",
    [FAULT_NAD] = "nad",
    [FAULT_LONG_GENERAL_BYTES] = "long-general-bytes",
    [FAULT_NOISY_ABOVE_115200] = "noisy-above-115200",
    [FAULT_NOISY_ABOVE_230400] = "noisy-above-230400",
    [FAULT_DEAD_ABOVE_115200] = "dead-above-115200",
    [FAULT_FIXED_SPEED] = "fixed-speed",
    [FAULT_NO_FAST_FRAMES] = "no-fast-frames",
    [FAULT_NO_LONG_FAST_FRAMES] = "no-long-fast-frames",
};

bool fault_parse(const char *name, enum fault *fault, struct error *error)
{
    for (*fault = 0; *fault < FAULT_COUNT; (*fault)++)
        if (g_ascii_strcasecmp(name, names[*fault]) == 0)
            return true;
    g_autofree char *all = g_strjoinv(", ", (char **)names);
    return FAIL(error, ERROR_INVALID_ARGUMENT,
                "unknown fault '%.40s'. After the reader's number, name one of: %s", name, all);
}

bool fault_strikes(const struct chip *chip, enum fault fault)
{
    if (chip->faults[fault])
        trace_fault(&chip->field->trace, chip->number, names[fault]);
    return chip->faults[fault];
}

bool fault_loses_frame(const struct chip *chip, unsigned rate, bool is_long)
{
    return rate > RATE_BASE && (fault_strikes(chip, FAULT_NO_FAST_FRAMES) ||
                                (is_long && fault_strikes(chip, FAULT_NO_LONG_FAST_FRAMES)));
}
