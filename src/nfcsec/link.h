// Carries PDUs in NFC-DEP frames. The two sides send one frame each in turn, and only one PDU is
// on its way at a time: that is what keeps two ENCs from sharing a sequence number.
#pragma once

#include "base/error.h"
#include "nfcsec/pdu.h"

enum {
    FRAME_MORE = 0x80, // another piece of this PDU follows
    FRAME_BUSY = 0x40, // the sender has no room for a further message
};

struct link {
    size_t max_frame;
    bool peer_busy;
    size_t received; // octets so far of the peer's PDU
    struct cursor unsent;
    uint8_t pdu[PDU_MAX]; // the one on its way, in either direction
};

void link_init(struct link *link, size_t max_frame);

// False if the frame breaks a rule, which ends the link. If it completes a PDU, `pdu` is that until
// the next call; otherwise it is empty.
MUST_USE bool link_receive(struct link *link, struct span frame, struct span *pdu,
                           struct error *error);

// Whether a PDU is partly sent or partly received. No other may start then.
bool link_mid_pdu(const struct link *link);
// Write the next PDU here, then hand it to link_start.
struct writer link_pdu_writer(struct link *link);
void link_start(struct link *link, const struct writer *pdu);
void link_write_frame(struct link *link, bool busy, struct writer *frame);
