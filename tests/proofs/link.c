// By induction: a new link is sound, and each call leaves any sound link sound. So the proofs hold
// for any number of frames.
#include "nfcsec/link.h"

#include "nfcsec/general-bytes.h"
#include "proof.h"

enum {
    INPUT_MAX = 1 << 20
};

static bool link_is_sound(const struct link *link)
{
    return link->max_frame >= FRAME_MIN && link->max_frame <= FRAME_MAX &&
           link->received <= PDU_MAX &&
           (link->unsent.rest.size == 0 || lies_in(link->unsent.rest, SPAN_OF(link->pdu)));
}

// Of a size that CBMC does not know, so that it reasons about the buffer and not about each octet.
static struct link *new_link(void)
{
    size_t size = nondet_size();
    ASSUME(size >= sizeof(struct link) && size <= sizeof(struct link));
    struct link *link = malloc(size);
    size_t max_frame = any_size(FRAME_MAX);
    ASSUME(max_frame >= FRAME_MIN);
    link_init(link, max_frame);
    unread_buffer = SPAN_OF(link->pdu);
    assert(link_is_sound(link));
    return link;
}

static struct link *any_sound_link(void)
{
    struct link *link = new_link();
    size_t sent = any_size(PDU_MAX);
    link->received = any_size(PDU_MAX);
    link->unsent.rest = SPAN(link->pdu + sent, any_size(PDU_MAX - sent));
    return link;
}

void prove_link_receive(void)
{
    struct link *link = any_sound_link();
    struct span pdu;
    struct error error;
    bool taken = link_receive(link, any_octets(INPUT_MAX), &pdu, &error);
    assert(link_is_sound(link));
    assert(pdu.size == 0 || (taken && lies_in(pdu, SPAN_OF(link->pdu))));
}

void prove_link_send(void)
{
    struct link *link = any_sound_link();
    if (!link_mid_pdu(link)) {
        struct writer pdu = link_pdu_writer(link);
        pdu.size = any_size(pdu.capacity);
        link_start(link, &pdu);
    }
    struct writer frame = {malloc(link->max_frame), link->max_frame, 0};
    link_write_frame(link, nondet_size() > 0, &frame);
    assert(link_is_sound(link));
}
