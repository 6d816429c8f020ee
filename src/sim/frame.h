// The frames that a PN532 and its host exchange on the serial line.
#pragma once

#include "base/cursor.h"

// A body is what follows the direction octet: a command code and its parameters, or an answer.
#define FRAME_BODY_MAX 264
#define FRAME_MAX (FRAME_BODY_MAX + 11)

#define FRAME_ACK_OCTETS OCTETS(0x00, 0x00, 0xff, 0x00, 0xff, 0x00)
#define FRAME_ERROR_OCTETS OCTETS(0x00, 0x00, 0xff, 0x01, 0xff, 0x7f, 0x81, 0x00)

enum frame_kind {
    FRAME_INCOMPLETE,
    FRAME_NOISE, // preamble, wake-up, or a start code with a bad length or checksum
    FRAME_ACK,
    FRAME_NACK,
    FRAME_COMMAND,
    FRAME_MISDIRECTED, // intact, but not addressed to a chip
};

// Consumes what comes next, unless it is incomplete. A command's body points into the input.
MUST_USE enum frame_kind frame_parse(struct cursor *input, struct span *body);
void frame_write_answer(struct writer *frame, struct span body);
// The octets on the line for a body of this size.
size_t frame_size(size_t body_size);
