// The space that the readers share: who is in it, and who finds whom.
#pragma once

#include "sim/chip.h"
#include "sim/slot.h"
#include "sim/trace.h"

#define FIELD_READERS_MAX 32
// A chip holds one target at a time, under this number.
#define TARGET_NUMBER 1
// The first octet of a UID that is not fixed, and the only one that a PN532 will present.
#define UID_RANDOM 0x08

struct field {
    bool realtime;
    struct trace trace;
    struct slot slot;
    unsigned exchanges_left; // until all readers part; 0 if they are not going to
    unsigned chip_count;
    struct chip chips[FIELD_READERS_MAX];
};

MUST_USE bool field_add_reader(struct field *field, struct error *error);
void field_close(struct field *field);
int64_t field_air_time(const struct field *field, size_t octets, unsigned rate);

void field_move(struct chip *chip, bool in_field);
// Counts towards a parting that is to come, which may end the link.
void field_note_exchange(struct field *field);
void field_insert_card(struct field *field);
// Each starts a command that runs until it finds a partner, is aborted or runs out of retries.
void field_poll(struct chip *chip, const struct poll *poll);
void field_listen(struct chip *chip, const struct listen *listen);
// Ends the chip's role, and leaves its field on. `cause` is for the trace.
void field_let_go(struct chip *chip, const char *cause);
// Ends the chip's role, and resets whatever its field was powering. `cause` is for the trace.
void field_switch_off(struct chip *chip, const char *cause);
