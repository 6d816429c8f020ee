// NFC-DEP (ISO/IEC 18092) in passive mode, in either role. Each `received` is a writer with room
// for CHIP_BUFFER_SIZE. After anything but OUTCOME_DONE no frame may be passed: libnfc would crash.
#pragma once

#include "reader/message.h"
#include "worker/chip.h"

// Activation. `received` gets the body of MESSAGE_INITIATOR or MESSAGE_TARGET, without general
// bytes if they are not to be trusted.
MUST_USE enum outcome dep_poll(struct chip *chip, const struct search *search,
                               struct writer *received);
MUST_USE enum outcome dep_listen(struct chip *chip, const struct search *search,
                                 struct writer *received);
// `atr_req` begins with its length. Empty if it is malformed.
struct span dep_general_bytes_of(struct span atr_req);

MUST_USE enum outcome dep_initiator_exchange(struct chip *chip, struct span frame,
                                             struct writer *received);
MUST_USE enum outcome dep_target_send(struct chip *chip, struct span frame);
MUST_USE enum outcome dep_target_receive(struct chip *chip, struct writer *received);

// Tells a peer that is still there that the link is over.
void dep_release(struct chip *chip, bool initiator);
