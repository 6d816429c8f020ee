// What goes on at one open reader: a search, a link with a peer, or a card that is being read.
#pragma once

#include "daemon/documents/document.h"
#include "daemon/peers/peer.h"
#include "daemon/readers/reader.h"

// How long the worker may take beyond the waits that it was asked for.
#define ROUND_DEADLINE SECONDS(5)

// What the worker was last asked, which says what it may answer.
enum tap_phase {
    PHASE_DOWN,
    PHASE_RESTING, // between two rounds of searching
    PHASE_SEARCHING,
    PHASE_THEIR_TURN,
    PHASE_OUR_TURN, // only an initiator lingers here
    PHASE_CARD,
    PHASE_RELEASING,
    PHASE_COUNT,
};

struct tap {
    struct reader *reader;
    enum tap_phase phase;
    struct timer pause;
    sd_event_source *news_check;

    struct general_bytes own; // of this round
    uint64_t
        round_due; // when it would end if the reader took no time; 0 unless it polls and listens
    uint64_t overhead[2]; // what the reader took in the last such rounds
    uint64_t rest_until;
    uint64_t listen_at;  // when an ACR122U next takes a turn as target; 0 if none is planned
    bool listened;       // in the last whole round, after polling
    unsigned reopenings; // that followed such a round
    bool initiator;
    bool just_missed; // the last round activated a target that did not answer
    unsigned polls;
    unsigned mute_links; // fast ones in a row that carried no frame
    uint64_t slow_until;
    bool sent_piece;
    bool card_slowed, card_restarted;
    uint64_t poll_delay;
    bool refused;     // the peer of this round
    uint64_t busy_at; // when the link last carried a piece, or began
    struct peer *peer;

    struct document *document;
    struct card_port port;
    uint64_t card_deadline; // of the last order
};

extern const struct error link_parted;

static inline bool tap_is_linked(const struct tap *tap)
{
    return tap->peer && tap->peer->session;
}

static inline const char *tap_path(const struct tap *tap)
{
    return tap->reader->object->path;
}

bool tap_wants_card(const struct tap *tap);
void tap_enter(struct tap *tap, enum tap_phase phase);
// The worker counts as hung unless it answers within `deadline`.
void tap_order(struct tap *tap, enum message_type type, struct span body, uint64_t deadline);
// Tells the peer's user, or closes the document. The worker is left as it is.
void tap_end_link(struct tap *tap, const struct error *reason);
// Has the worker let go of the peer or card.
void tap_release(struct tap *tap, uint64_t deadline);
