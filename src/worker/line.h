// The serial line to a PN532, beside libnfc, which sets the port only when it opens and closes it.
// docs/speed.md has the reasons for each step.
#pragma once

#include "reader/message.h"

struct line {
    int fd; // -1 for a reader whose speed we leave alone
    uint32_t baud;
    uint32_t safe_baud; // for this kind of port
};

// Before nfc_open. Brings a chip that was left fast back to BAUD_AT_POWER_ON, if there is one.
void line_open(struct line *line, const char *resolved_path);
// Before nfc_close. Leaves chip and port at BAUD_AT_POWER_ON, if that can be done.
void line_lower(struct line *line);
void line_close(struct line *line);

static inline bool line_is_fast(const struct line *line)
{
    return line->fd >= 0 && line->baud > BAUD_AT_POWER_ON;
}

// For a chip that may be asleep. libnfc's own wake-up is too short on a fast line.
void line_wake(const struct line *line);
// Goes to this speed, and stays there if `test` passes. False if the chip is lost.
MUST_USE bool line_step(struct line *line, uint32_t baud, bool (*test)(void *user), void *user,
                        enum step_result *result);
