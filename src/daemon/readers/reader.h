// org.nfcsec.Reader: one device, and the worker that is kept running for it.
#pragma once

#include "daemon/core/config.h"
#include "daemon/documents/document.h"
#include "daemon/peers/peer.h"
#include "daemon/readers/child.h"

// What the worker was last asked, which says what it may answer.
enum reader_phase {
    PHASE_DOWN,
    PHASE_OPENING,
    PHASE_RESTING, // between two rounds of searching
    PHASE_SEARCHING,
    PHASE_THEIR_TURN,
    PHASE_OUR_TURN, // only an initiator lingers here
    PHASE_CARD,
    PHASE_RELEASING,
};

struct reader {
    struct object *object;
    char *device;
    char *name;
    struct error problem;
    bool tried;        // the first attempt to open it is over
    bool retired;      // it goes as soon as it has no link
    bool logged_ready; // and no failure since
    char *published;

    struct child worker;
    enum reader_phase phase;
    struct timer pause;
    sd_event_source *news_check;
    uint64_t restart_delay;

    struct general_bytes own; // of this round
    bool initiator;
    bool just_missed; // the last round activated a target that did not answer
    bool sent_piece;
    uint64_t poll_delay;
    bool refused;     // the peer of this round
    uint64_t busy_at; // when the link last carried a piece, or began
    struct peer *peer;
    struct document *document;
    struct log_topic log;
};

extern const struct object_class reader_class;

struct reader *reader_new(const char *device);
// Ends a link at once with `reason`; without one, waits for the link to end. Once the worker has
// exited, the reader is passed to readers_remove.
void reader_retire(struct reader *reader, const struct error *reason);
void reader_free(struct reader *reader);

// For the document that holds the reader. The answer goes to document_answer.
void reader_order_card(struct reader *reader, enum message_type type, struct span command);
void reader_release_card(struct reader *reader);

static inline bool reader_is_usable(const struct reader *reader)
{
    return reader->phase > PHASE_OPENING;
}

static inline bool reader_is_linked(const struct reader *reader)
{
    return reader->peer && reader->peer->session;
}

// Announces the properties if they have changed.
void reader_publish(struct reader *reader);
