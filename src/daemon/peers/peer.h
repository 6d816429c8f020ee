// A remote device for as long as its link lasts: its entity, its Session, and the call it serves.
#pragma once

#include "daemon/core/log.h"
#include "daemon/peers/request.h"

struct peer {
    struct entity *entity;
    struct encounter encounter;
    struct log_topic *log; // the reader's, since a peer can come and go at will
    // NULL until its first frame: a target that is just giving up listening can still be activated,
    // and users should neither see that nor have their call fail on it.
    struct session *session;
    struct request *request; // whose handshake is running
    bool last_refused;       // the last handshake was refused, by either side
    bool refusal_logged;     // and no service since
    bool established_untold;
    bool leaving;
};

struct peer *peer_new(const char *reader_path, struct log_topic *log,
                      const struct general_bytes *own, const struct general_bytes *theirs);
void peer_free(struct peer *peer, const struct error *reason);

// False if the frame ends the link.
MUST_USE bool peer_receive(struct peer *peer, struct span frame, struct error *error);
void peer_make_frame(struct peer *peer, struct writer *frame);
// Works ahead, and tells the bus what the frame has changed. That can wait, and the peer cannot.
void peer_frame_sent(struct peer *peer);
// Whether the next frame must not be delayed.
bool peer_has_news(const struct peer *peer);

// No service runs, and none is about to.
bool peer_is_idle(const struct peer *peer);
bool peer_is_in_channel(const struct peer *peer);
// Our ACT_REQ has no answer yet.
bool peer_awaits_acceptance(const struct peer *peer);

// The call that the peer was serving is gone.
void peer_abort_handshake(struct peer *peer, const struct error *why);
// Whether some peer could begin this call's handshake without waiting for anybody.
bool peers_could_serve(const struct request *request);
// Whether the call's "once-per-tap" keeps it from a peer that is there.
bool peers_were_served(const struct request *request);
// Tells the waiting calls of the requests that nobody has taken.
void peers_note_offers(void);
