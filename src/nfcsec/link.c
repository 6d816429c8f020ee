#include "nfcsec/link.h"

#include <glib.h>
#include <string.h>

#define BROKEN(error, what) FAIL(error, ERROR_LINK_LOST, "the peer sent " what "; tap again")

void link_init(struct link *link, size_t max_frame)
{
    link->max_frame = max_frame;
    link->peer_busy = false;
    link->received = 0;
    link->unsent = cursor_over(SPAN_EMPTY);
}

bool link_receive(struct link *link, struct span frame, struct span *pdu, struct error *error)
{
    struct cursor cursor = cursor_over(frame);
    uint8_t header;
    *pdu = SPAN_EMPTY;
    if (!cursor_u8(&cursor, &header))
        return BROKEN(error, "a frame without a header");
    if (frame.size > link->max_frame)
        return BROKEN(error, "a frame over the agreed size");
    link->peer_busy = header & FRAME_BUSY;

    struct span piece = cursor.rest;
    // A peer that could pause inside a PDU could keep us from ever sending, even an ERROR.
    if (piece.size == 0)
        return link->received == 0 || BROKEN(error, "an empty frame in the middle of a PDU");
    if (!cursor_at_end(&link->unsent))
        return BROKEN(error, "a piece out of turn");
    if (piece.size > PDU_MAX - link->received)
        return BROKEN(error, "a PDU over the size limit");

    memcpy(link->pdu + link->received, piece.data, piece.size);
    link->received += piece.size;
    if (!(header & FRAME_MORE)) {
        *pdu = SPAN(link->pdu, link->received);
        link->received = 0;
    }
    return true;
}

bool link_mid_pdu(const struct link *link)
{
    return link->received > 0 || !cursor_at_end(&link->unsent);
}

struct writer link_pdu_writer(struct link *link)
{
    return WRITER_ON(link->pdu);
}

void link_start(struct link *link, const struct writer *pdu)
{
    link->unsent = cursor_over(writer_span(pdu));
}

void link_write_frame(struct link *link, bool busy, struct writer *frame)
{
    struct span piece;
    if (!cursor_take(&link->unsent, MIN(link->unsent.rest.size, link->max_frame - 1), &piece))
        g_assert_not_reached();
    writer_u8(frame, (cursor_at_end(&link->unsent) ? 0 : FRAME_MORE) | (busy ? FRAME_BUSY : 0));
    writer_put(frame, piece);
}
