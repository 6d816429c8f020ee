// Opening and closing a reader with libnfc, and telling its own faults from those of the air.
#pragma once

#include "reader/message.h"
#include "worker/line.h"
#include "worker/port.h"

#include <glib.h>
#include <nfc/nfc.h>

enum {
    CHIP_BUFFER_SIZE = 264, // libnfc writes one octet past a buffer that is any shorter
    CHIP_SEND_MAX = 252,    // the ACR122U's limit; past 262 libnfc overflows its stack
};

enum card_tempo {
    TEMPO_SLOW,
    TEMPO_FAST,   // as far as the card offers it
    TEMPO_SLOWED, // that was tried, and failed
};

struct chip {
    struct port port;
    struct line line;
    nfc_context *context;
    nfc_device *device;
    enum reader_model model;
    bool on_usb;
    bool card_is_type_b;
    enum card_tempo card_tempo;
    uint16_t card_kbit;
    enum card_loss card_loss;
    bool out_of_step; // a late answer is queued before each new one, until the reader is reopened
    bool saw_memory_card; // in this round: one that takes no APDUs
    bool timed_out;       // since the last chip_settle
};

enum outcome {
    OUTCOME_DONE,
    OUTCOME_NO_PEER, // nobody was there, or the link has ended
    OUTCOME_BROKEN,  // the reader must be opened anew
};

// chip_close follows either result.
MUST_USE bool chip_open(struct chip *chip, const char *device, struct problem *problem);
void chip_close(struct chip *chip);

// For MESSAGE_STEP.
MUST_USE bool chip_step(struct chip *chip, uint32_t baud, enum step_result *result,
                        struct problem *problem);

// What to give libnfc so that it waits this long.
int chip_timeout(const struct chip *chip, int milliseconds);
// Sends a command of the chip itself. `answer` starts with the status, if the command has one.
int chip_command(struct chip *chip, struct span command, uint8_t *answer, size_t capacity,
                 int milliseconds);
// What the result of a libnfc call means.
MUST_USE enum outcome chip_outcome(struct chip *chip, int result);
// Turns the field off, which also replaces a command that libnfc left running after a timeout.
// False if the chip no longer answers. No other command may follow if it sets `out_of_step`.
MUST_USE bool chip_settle(struct chip *chip);
// Turns the field off and on.
MUST_USE bool chip_become_initiator(struct chip *chip);
void chip_explain_failure(struct chip *chip, struct problem *problem);

// These bracket a long wait that chip_interrupt may cut short. None begins once the worker is to
// stop.
MUST_USE bool chip_begin_wait(const struct chip *chip);
void chip_end_wait(void);
// For a signal handler, on the way out only: libnfc may lose the request and leak a descriptor.
// False if there is no such wait.
bool chip_interrupt(void);
