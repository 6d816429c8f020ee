// Passes frames between a worker and its peer's entity, and paces them.
#include "daemon/tap/tap.h"

#define FRAME_DEADLINE (MILLISECONDS(LINK_SILENCE_MS) + SECONDS(2))

// An initiator polls soon after traffic, when a reply is likely, and then less often. Least often
// outside a channel, where a poll that is under way would mostly hold up its own user's next call.
#define POLL_DELAY_MIN MILLISECONDS(2)
#define POLL_DELAY_IN_CHANNEL MILLISECONDS(30)
#define POLL_DELAY_OTHERWISE MILLISECONDS(100)

// A peer that just lies there is let go after this long, if a call waits for a card.
#define IDLE_LINK_LIMIT SECONDS(1)

const struct error link_parted = {ERROR_LINK_LOST,
                                  "the link to the peer ended; hold the devices together again"};

static void refuse(struct reader *reader)
{
    reader->refused = true;
    reader_release(reader, ROUND_DEADLINE);
}

static void send_frame(void *user)
{
    struct reader *reader = user;
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    peer_make_frame(reader->peer, &frame);
    reader->sent_piece = frame.size > 1;
    reader_enter(reader, PHASE_THEIR_TURN);
    child_send(&reader->worker, MESSAGE_FRAME, writer_span(&frame));
    child_expect(&reader->worker, FRAME_DEADLINE);
    peer_frame_sent(reader->peer);
}

// Runs after every other event while an initiator pauses, so that nothing waits for the next poll.
int reader_check_for_news(sd_event_source *source, void *user)
{
    struct reader *reader = user;
    if (peer_has_news(reader->peer))
        send_frame(reader);
    return 0;
}

// A target always answers at once: an initiator stuck in a held poll could not serve its own user.
static void take_turn(struct reader *reader, bool received_piece)
{
    bool traffic = received_piece || reader->sent_piece;
    if (traffic) {
        reader->poll_delay = POLL_DELAY_MIN;
        reader->busy_at = loop_now();
    }
    // A link on which one side keeps asking in vain is never quiet for that long.
    if ((loop_now() - reader->busy_at >= IDLE_LINK_LIMIT || reader->peer->last_refused) &&
        reader_wants_card(reader) && peer_is_idle(reader->peer)) {
        reader_end_link(reader, &link_parted);
        reader_release(reader, ROUND_DEADLINE);
        return;
    }
    if (!reader->initiator || traffic || peer_has_news(reader->peer)) {
        send_frame(reader);
        return;
    }
    reader_enter(reader, PHASE_OUR_TURN);
    timer_start(&reader->pause, reader->poll_delay, send_frame, reader);
    reader->poll_delay =
        MIN(2 * reader->poll_delay,
            peer_is_in_channel(reader->peer) ? POLL_DELAY_IN_CHANNEL : POLL_DELAY_OTHERWISE);
}

void reader_on_frame(struct reader *reader, struct span frame)
{
    struct error error;
    if (!reader->peer) {
        refuse(reader);
        return;
    }
    bool first = !reader_is_linked(reader);
    if (!peer_receive(reader->peer, frame, &error)) {
        log_problem(&reader->log, &error);
        reader_end_link(reader, &error);
        refuse(reader);
        return;
    }
    take_turn(reader, frame.size > 1);
    if (first)
        reader_publish(reader);
}

void reader_on_activated(struct reader *reader, bool initiator, struct span general_bytes)
{
    struct general_bytes theirs;
    struct error error;
    reader->initiator = initiator;
    reader->sent_piece = false;
    reader->busy_at = loop_now();
    reader->poll_delay = POLL_DELAY_MIN;
    if (general_bytes_read(general_bytes, &reader->own, &theirs, &error)) {
        reader->peer = peer_new(reader->object->path, &reader->log, &reader->own, &theirs);
    } else {
        error_format(&error, error.code, "released a peer: %s", error.text);
        log_problem(&reader->log, &error);
    }

    if (!initiator) {
        reader_enter(reader, PHASE_THEIR_TURN);
        child_expect(&reader->worker, FRAME_DEADLINE);
    } else if (reader->peer) {
        send_frame(reader);
    } else {
        refuse(reader);
    }
}
