// What pcscd knows of its readers and their cards. Asking for it sends nothing to a card.
#pragma once

#include "reader/problem.h"

#include <glib.h>
#include <winscard.h>

enum verdict {
    VERDICT_NONE,
    VERDICT_DOCUMENT,
    VERDICT_FOREIGN,
    VERDICT_MEMORY_CARD,
    VERDICT_FORBIDDEN, // by pcscd's polkit rules
};

// One of pcscd's readers.
struct slot {
    char *name;
    DWORD state; // SCARD_STATE_*, and in the upper half a count of cards that came and went

    struct slot_card {
        uint64_t arrival; // higher for a later card; 0 if there is none
        bool contactless;
        enum verdict verdict;
        int64_t retry_at, pause; // after it failed to answer
    } card;
};

struct slots {
    SCARDCONTEXT context;
    GPtrArray *all; // of struct slot; the likeliest to hold the document comes first
    char *names;    // for people
    uint64_t arrivals;
};

// Connects to pcscd, and looks at the readers. Needs slots_close even after a failure.
MUST_USE bool slots_open(struct slots *slots, struct problem *problem);
// Fails if pcscd or its last reader has gone. It may free any slot.
MUST_USE bool slots_refresh(struct slots *slots, struct problem *problem);
void slots_close(struct slots *slots);

static inline bool slot_is_held(const struct slot *slot)
{
    return slot->state & (SCARD_STATE_EXCLUSIVE | SCARD_STATE_INUSE);
}
