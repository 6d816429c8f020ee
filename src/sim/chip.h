// A virtual PN532: its state, and the course of a command from arrival to answer.
#pragma once

#include "sim/fault.h"
#include "sim/port.h"

#include <glib.h>

#define NFCID3_SIZE 10
#define INITIATOR_GENERAL_MAX 48
#define TARGET_GENERAL_MAX 47
#define RETRY_FOR_EVER 0xff
#define RATE_BASE 106U // kbit/s

enum chip_status {
    STATUS_OK = 0x00,
    STATUS_TIMEOUT = 0x01,
    STATUS_BAD_STATE = 0x25,
    STATUS_NO_TARGET = 0x27,
    STATUS_RELEASED = 0x29,
    STATUS_MORE = 0x40,
    STATUS_NAD = 0x80,
};

// What the running command is waiting for.
enum chip_wait {
    WAIT_NOTHING,
    WAIT_ARRIVAL,   // its own last octet on the serial line
    WAIT_TARGET,    // polling
    WAIT_INITIATOR, // listening
    WAIT_LINK,      // the peer or the card, or the air between them
};

// A role outlasts its link: a chip learns of the loss only when it next uses the link.
enum chip_role {
    ROLE_NONE,
    ROLE_INITIATOR,
    ROLE_TARGET,
};

// What one side says of itself in ATR_REQ or ATR_RES.
struct attributes {
    uint8_t nfcid3[NFCID3_SIZE];
    uint8_t general[INITIATOR_GENERAL_MAX];
    size_t general_size;
};

enum poll_kind {
    POLL_DEP,
    POLL_TYPE_A,
    POLL_TYPE_B,
    POLL_OTHER,
};

struct poll {
    enum poll_kind kind;
    bool active;
    uint8_t rate_code; // 0, 1 or 2: the rate is 106 kbit/s, doubled so many times
    struct attributes attributes;
};

struct listen {
    bool passive_only;
    bool card_only;
    uint8_t atqa[2]; // low octet first
    uint8_t uid[3];
    uint8_t sak;
    uint8_t nfcid2[8];
    struct attributes attributes;
    struct chip *selected_by; // silent to type A polls until that chip drops its field
};

struct chip {
    unsigned number; // counts from 1
    struct field *field;
    bool in_field;
    bool faults[FAULT_COUNT];
    struct port port;
    struct timer timer; // the next step of the running command

    enum chip_wait wait;
    bool aborted; // the last command was cut short
    uint8_t command[FRAME_BODY_MAX];
    size_t command_size;
    uint8_t answer[FRAME_MAX]; // the last frame, which a NACK asks for again
    size_t answer_size;

    unsigned next_baud; // once the host sends an ACK; or 0
    uint8_t registers[256];
    uint8_t active_retries;
    uint8_t passive_retries;

    enum chip_role role;
    struct poll poll;
    struct listen listen;
    struct link *link;  // or NULL
    GByteArray *unread; // the end of a response too long for one host frame
};

// Needs chip_close even after a failure.
MUST_USE bool chip_open(struct chip *chip, struct field *field, unsigned number,
                        struct error *error);
void chip_close(struct chip *chip);
// Unplugging cuts the power, so the chip forgets everything.
MUST_USE bool chip_set_plugged(struct chip *chip, bool plugged, struct error *error);
// The same loss of state, unseen by the host. `cause` is for the trace.
void chip_restart(struct chip *chip, const char *cause);
void chip_set_speed(struct chip *chip, unsigned baud);

// Each of these ends the running command. `delay` passes before the answer starts on its way.
void chip_answer(struct chip *chip, int64_t delay, struct span values);
void chip_answer_status(struct chip *chip, uint8_t status, struct span data);
void chip_answer_timeout(struct chip *chip);
// Answers with as much of `response` and of what is unread before it as a host frame holds.
void chip_answer_in_pieces(struct chip *chip, struct span response);
