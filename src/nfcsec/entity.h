// One NFC-SEC entity on one link: the machine, the framing, the send queue and the time limits.
// Frames go in and out in turn. It does no I/O, and is told the time, in microseconds; since frames
// never pause for long, its time limits are checked when one is made.
#pragma once

#include "nfcsec/general-bytes.h"
#include "nfcsec/link.h"
#include "nfcsec/machine.h"

enum {
    QUEUE_MESSAGES_MAX = 256,
    QUEUE_OCTETS_MAX = 1024 * 1024,
    OFFER_HOLD_US = 2 * G_USEC_PER_SEC,        // for a user to accept an ACT_REQ
    HANDSHAKE_STALL_US = 5 * G_USEC_PER_SEC,   // without a piece
    TERMINATE_BLOCKED_US = 5 * G_USEC_PER_SEC, // of BUSY, before Terminate drops the queue
};

// A callback may make requests, but must neither pass frames nor free the entity.
struct entity_user {
    // A PDU could start now. This is the moment for machine_invoke and machine_accept, since a
    // request made any earlier could be overtaken by the peer's.
    void (*turn)(void *user);
    // Whether the receive queue is full.
    bool (*is_full)(void *user);
    void (*established)(void *user);
    // The user frees the message.
    void (*received)(void *user, struct secret *message);
    // Once for each queued message that was not withdrawn. `failure` is NULL if a frame of the
    // peer's, other than an ERROR, has followed its last piece.
    void (*sent)(void *user, void *tag, const struct error *failure);
    // Follows the `sent` of every queued message. Also tells of an ERROR outside any service.
    // `refused` is as in struct machine_event.
    void (*ended)(void *user, const struct error *reason, bool refused);
};

struct entity {
    const struct entity_user *callbacks;
    void *user;
    struct machine machine;

    GQueue outbox;
    size_t outbox_octets;
    bool head_begun;
    bool ending;      // a Terminate has come or will, so BUSY has a time limit
    bool terminating; // TMN follows the outbox
    bool aborting;    // and the outbox is dropped
    bool said_busy;

    uint64_t last_piece_at; // in either direction
    uint64_t offer_at;
    uint64_t unblocked_at; // when a Terminate was last not held up by BUSY

    struct link link;
};

struct entity *entity_new(const struct general_bytes *own, const struct general_bytes *peer,
                          const struct random_source *random, const struct entity_user *callbacks,
                          void *user);
// The link is gone: ends the service with `reason`, through the callbacks.
void entity_free(struct entity *entity, const struct error *reason);

// False if the frame ends the link.
MUST_USE bool entity_receive(struct entity *entity, struct span frame, uint64_t now,
                             struct error *error);
// `frame` has room for FRAME_MAX, and must go out in this turn.
void entity_make_frame(struct entity *entity, uint64_t now, struct writer *frame);
// Whether the next frame would tell the peer something, and so must not be delayed.
bool entity_has_news(const struct entity *entity);

bool entity_has_room(const struct entity *entity, size_t message_size);
MUST_USE bool entity_send(struct entity *entity, struct span message, void *tag,
                          struct error *error);
// The same without the queue's limit, for a caller that has one of its own.
MUST_USE bool entity_enqueue(struct entity *entity, struct span message, void *tag,
                             struct error *error);
// Drops the message if it is not yet begun. A begun one is finished, and reported with a NULL tag.
void entity_withdraw(struct entity *entity, const void *tag);
// Messages are still taken, but a peer that does not read now ends the service as after Terminate.
void entity_prepare_terminate(struct entity *entity);
// Sends what is queued, then TMN.
MUST_USE bool entity_terminate(struct entity *entity, struct error *error);
// Finishes a message that has begun, fails the others, and sends TMN.
MUST_USE bool entity_abort(struct entity *entity, struct error *error);
