// The peer's general bytes, and then its frames, against a plain model of the link's rules.
#include "fuzz/fuzz.h"
#include "nfcsec/general-bytes.h"
#include "nfcsec/link.h"

enum {
    FRAMES_MAX = 5000
};

struct model {
    struct link link;
    GByteArray *arrived; // of the peer's PDU
    struct cursor unsent;
    unsigned frames;
};

static bool read_general_bytes(struct span octets, struct general_bytes *peer)
{
    static const struct general_bytes own = {FRAME_MAX, {1}};
    struct error error = {0};
    bool usable = octets.size >= GENERAL_BYTES_SIZE && memcmp(octets.data, "NSEC", 4) == 0 &&
                  octets.data[4] > 0 && octets.data[5] >= FRAME_MIN &&
                  memcmp(octets.data + 6, own.nfcid3, NFCID3_SIZE) != 0;
    g_assert_true(general_bytes_read(octets, &own, peer, &error) == usable);
    if (usable)
        g_assert_true(peer->max_frame == octets.data[5] &&
                      same(SPAN_OF(peer->nfcid3), SPAN(octets.data + 6, NFCID3_SIZE)));
    else
        assert_explained(&error);
    return usable;
}

static bool is_allowed(const struct model *model, struct span frame)
{
    if (frame.size == 0 || frame.size > model->link.max_frame)
        return false;
    if (frame.size == 1)
        return model->arrived->len == 0;
    return cursor_at_end(&model->unsent) && model->arrived->len + frame.size - 1 <= PDU_MAX;
}

static bool receive(struct model *model, struct span frame)
{
    struct span pdu;
    struct error error = {0};
    bool allowed = is_allowed(model, frame);
    g_assert_true(link_receive(&model->link, frame, &pdu, &error) == allowed);
    if (!allowed) {
        assert_explained(&error);
        return false;
    }
    g_assert_true(model->link.peer_busy == ((frame.data[0] & FRAME_BUSY) != 0));
    g_byte_array_append(model->arrived, frame.data + 1, (guint)frame.size - 1);
    if (frame.size == 1 || frame.data[0] & FRAME_MORE) {
        g_assert_true(pdu.size == 0);
    } else {
        g_assert_true(same(pdu, SPAN(model->arrived->data, model->arrived->len)));
        g_byte_array_set_size(model->arrived, 0);
    }
    return true;
}

static void answer(struct model *model, struct span own_pdu)
{
    bool mid_pdu = model->arrived->len > 0 || !cursor_at_end(&model->unsent);
    g_assert_true(link_mid_pdu(&model->link) == mid_pdu);
    if (!mid_pdu) {
        struct writer pdu = link_pdu_writer(&model->link);
        writer_put(&pdu, own_pdu);
        link_start(&model->link, &pdu);
        model->unsent = cursor_over(own_pdu);
    }
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    link_write_frame(&model->link, false, &frame);
    g_assert_true(cursor_expect(&model->unsent, SPAN(octets + 1, frame.size - 1)));
    bool more = !cursor_at_end(&model->unsent);
    g_assert_true(octets[0] == (more ? FRAME_MORE : 0));
    g_assert_true(more ? frame.size == model->link.max_frame : frame.size <= model->link.max_frame);
}

void fuzz(struct cursor *input)
{
    static struct model model;
    struct general_bytes peer;
    if (!read_general_bytes(draw_piece(input), &peer))
        return;
    g_autoptr(GByteArray) arrived = g_byte_array_new();
    link_init(&model.link, MIN(peer.max_frame, FRAME_MAX));
    model.arrived = arrived;
    model.unsent = cursor_over(SPAN_EMPTY);
    model.frames = 0;

    // A frame is repeated, so that a short input reaches the limit of a PDU's size.
    while (!cursor_at_end(input)) {
        unsigned repeats = draw_octet(input);
        struct span frame = draw_piece(input), own_pdu = draw_piece(input);
        for (unsigned i = 0; i <= repeats; i++) {
            if (++model.frames > FRAMES_MAX || !receive(&model, frame))
                return;
            answer(&model, own_pdu);
        }
    }
}
