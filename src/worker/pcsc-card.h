// A card on one of pcscd's readers, which no other program can reach while we hold it.
#pragma once

#include "worker/pcsc-slots.h"

struct held_card {
    SCARDHANDLE handle;
    DWORD protocol;
};

// Holds the slot's card, newly reset, if it is a document. Records in the slot what it is.
MUST_USE bool pcsc_card_take(SCARDCONTEXT context, struct slot *slot, struct held_card *card);
// Cuts its power, so that the next program finds no session.
void pcsc_card_release(struct held_card *card);

// These are false if the card, its reader or pcscd has gone.
MUST_USE bool pcsc_card_reset(struct held_card *card);
MUST_USE bool pcsc_card_transmit(const struct held_card *card, struct span command,
                                 struct writer *response);
MUST_USE bool pcsc_card_is_present(const struct held_card *card);
