#include "daemon/tap/link.h"

#include "daemon/tap/bitrate.h"

#define FRAME_DEADLINE (MILLISECONDS(LINK_SILENCE_MS) + SECONDS(2))

// An initiator polls soon after traffic, when a reply is likely, and then less often. Least often
// outside a channel, where a poll that is under way would mostly hold up its own user's next call.
#define POLL_DELAY_MIN MILLISECONDS(2)
#define POLL_DELAY_IN_CHANNEL MILLISECONDS(30)
#define POLL_DELAY_OTHERWISE MILLISECONDS(100)

// A peer that just lies there is let go after this long, if a call waits for a card.
#define IDLE_LINK_LIMIT SECONDS(1)

static void refuse(struct tap *tap)
{
    tap->refused = true;
    tap_release(tap, ROUND_DEADLINE);
}

static void send_frame(void *user)
{
    struct tap *tap = user;
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    peer_make_frame(tap->peer, &frame);
    tap->sent_piece = frame.size > 1;
    tap_enter(tap, PHASE_THEIR_TURN);
    tap_order(tap, MESSAGE_FRAME, writer_span(&frame), FRAME_DEADLINE);
    peer_frame_sent(tap->peer);
}

int tap_check_for_news(sd_event_source *source, void *user)
{
    struct tap *tap = user;
    if (peer_has_news(tap->peer))
        send_frame(tap);
    return 0;
}

// A target always answers at once: an initiator stuck in a held poll could not serve its own user.
static void take_turn(struct tap *tap, bool received_piece)
{
    bool traffic = received_piece || tap->sent_piece;
    if (traffic) {
        tap->poll_delay = POLL_DELAY_MIN;
        tap->busy_at = loop_now();
    }
    // A link on which one side keeps asking in vain is never quiet for that long.
    if ((loop_now() - tap->busy_at >= IDLE_LINK_LIMIT || tap->peer->last_refused) &&
        tap_wants_card(tap) && peer_is_idle(tap->peer)) {
        tap_end_link(tap, &link_parted);
        tap_release(tap, ROUND_DEADLINE);
        return;
    }
    if (!tap->initiator || traffic || peer_has_news(tap->peer)) {
        send_frame(tap);
        return;
    }
    tap_enter(tap, PHASE_OUR_TURN);
    timer_start(&tap->pause, tap->poll_delay, send_frame, tap);
    tap->poll_delay =
        MIN(2 * tap->poll_delay,
            peer_is_in_channel(tap->peer) ? POLL_DELAY_IN_CHANNEL : POLL_DELAY_OTHERWISE);
}

bool tap_on_frame(struct tap *tap, const struct message *message)
{
    struct span frame = message->body;
    struct error error;
    if (!tap->peer) {
        refuse(tap);
        return true;
    }
    bool first = !tap_is_linked(tap);
    if (!peer_receive(tap->peer, frame, &error)) {
        log_problem(&tap->reader->log, &error);
        tap_end_link(tap, &error);
        refuse(tap);
        return true;
    }
    take_turn(tap, frame.size > 1);
    if (first)
        reader_publish(tap->reader);
    return true;
}

bool tap_on_activated(struct tap *tap, const struct message *message)
{
    bool initiator = message->type == MESSAGE_INITIATOR;
    struct general_bytes theirs;
    struct error error;
    tap->initiator = initiator;
    struct cursor activation = cursor_over(message->body);
    if (!bitrate_note_link(tap, &activation))
        return false;
    tap->sent_piece = false;
    tap->busy_at = loop_now();
    tap->poll_delay = POLL_DELAY_MIN;
    if (general_bytes_read(activation.rest, &tap->own, &theirs, &error)) {
        tap->peer = peer_new(tap_path(tap), &tap->reader->log, &tap->own, &theirs);
    } else {
        error_format(&error, error.code, "released a peer: %s", error.text);
        log_problem(&tap->reader->log, &error);
    }

    if (!initiator) {
        tap_enter(tap, PHASE_THEIR_TURN);
        child_expect(&tap->reader->worker, FRAME_DEADLINE);
    } else if (tap->peer) {
        send_frame(tap);
    } else {
        refuse(tap);
    }
    return true;
}
