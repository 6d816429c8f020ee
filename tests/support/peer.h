// A peer that does as the test says: real libnfc on a simulated reader. A thread keeps the link
// alive and carries the PDUs; the test makes them with the protocol machine, and may spoil them.
#pragma once

#include "nfcsec/machine.h"
#include "support/fixture.h"

#define PEER_NFCID3 "a-scripted"

struct peer_options {
    bool initiator;
    struct span general_bytes; // honest ones if left out
};

struct peer;

// Tries until a link forms, and forms only that one. It leaves at the test's end.
struct peer *peer_start(const char *connection_string, struct peer_options options);
// Leaves early, and frees the reader for another peer.
void peer_stop(struct peer *peer);
// Waits for the link. The machine is for requests such as machine_invoke.
struct machine *peer_machine(struct peer *peer);
void peer_await_link_end(struct peer *peer);
// How many frames the daemon has sent.
unsigned peer_frames_heard(struct peer *peer);

// These PDUs are kept, and the test may change them.
// The one that the machine owes.
GByteArray *peer_make(struct peer *peer);
GByteArray *peer_make_enc(struct peer *peer, struct span message);
// Waits for the daemon's next PDU, demands its type, and gives it to the machine.
GByteArray *peer_expect(struct peer *peer, enum pdu_type type);
void peer_expect_message(struct peer *peer, struct span message);

void peer_send(struct peer *peer, const GByteArray *pdu);
void peer_send_octets(struct peer *peer, struct span pdu);
// Sends this as the next frame, whatever the link's rules say.
void peer_send_frame(struct peer *peer, struct span frame);
// Returns once the daemon has seen it.
void peer_set_busy(struct peer *peer, bool busy);

// Starts a service as its Sender, or as the Recipient of the daemon's next ACT_REQ. Either way the
// machine then owes its first PDU.
void peer_invoke(struct peer *peer, enum service service, uint8_t suite, struct span psak);
void peer_accept(struct peer *peer, struct span psak);
// Goes on honestly until the machine owes this handshake PDU.
void peer_advance_to(struct peer *peer, enum pdu_type type);
void peer_finish_handshake(struct peer *peer);
