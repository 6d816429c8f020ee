// The place for a card in the field, and ISO/IEC 14443-4 between it and the reader that holds it.
#pragma once

#include "sim/chip.h"

struct slot {
    struct passport *passport; // NULL if the simulator has no card
    bool present;
    unsigned apdus_left; // until it leaves; 0 if it stays
    struct chip *holder; // or NULL
    uint32_t serial;     // of its UID or PUPI, which is new whenever it was without power
    unsigned rate;
    bool rate_is_final;
    GByteArray *command; // the pieces so far
    GByteArray *response;
};

// Takes the passport over. It starts outside the field.
void slot_open(struct slot *slot, struct passport *passport);
// Harmless on a zeroed slot.
void slot_close(struct slot *slot);
void slot_remove_card(struct slot *slot);

bool slot_answers(const struct slot *slot, const struct poll *poll);
// Ends the chip's poll.
void slot_activate(struct chip *chip);
bool slot_is_held_by(const struct chip *chip);
// If the chip holds the card, the card forgets its session and is free again.
void slot_release(struct chip *chip);
// The same, as the chip's field goes.
void slot_cut_power(struct chip *chip);

// Each runs a command of the holder's host.
void slot_send(struct chip *chip, struct span piece, bool more);
void slot_send_raw(struct chip *chip, struct span block);
void slot_change_rate(struct chip *chip, unsigned rate);
void slot_check_presence(struct chip *chip);
