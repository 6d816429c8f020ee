#include "daemon/reader.h"

#include "base/text.h"
#include "daemon/readers.h"

// How long the worker may take beyond the waits that it was asked for.
#define OPEN_DEADLINE SECONDS(15)
#define ROUND_DEADLINE SECONDS(5)
#define FRAME_DEADLINE (MILLISECONDS(LINK_SILENCE_MS) + SECONDS(2))

#define CARD_DEADLINE (MILLISECONDS(CARD_SILENCE_MS) + ROUND_DEADLINE)
#define LONG_APDU_DEADLINE SECONDS(60)

#define RESTART_DELAY_MIN MILLISECONDS(50)
#define RESTART_DELAY_MAX SECONDS(2)

// An initiator polls soon after traffic, when a reply is likely, and then less often. Least often
// outside a channel, where a poll that is under way would mostly hold up its own user's next call.
#define POLL_DELAY_MIN MILLISECONDS(2)
#define POLL_DELAY_IN_CHANNEL MILLISECONDS(30)
#define POLL_DELAY_OTHERWISE MILLISECONDS(100)

// So that a device that we will not talk to is not activated over and over at full speed.
#define REFUSAL_PAUSE MILLISECONDS(500)

// A peer that just lies there is let go after this long, if a call waits for a card.
#define IDLE_LINK_LIMIT SECONDS(1)

// The time between two polls for a peer, in ms. It is random so that two readers in the role auto
// fall out of step, and short only while a call waits, since each round costs CPU time.
enum {
    EAGER_GAP_MIN = 60,
    EAGER_GAP_MAX = 360,
    IDLE_GAP_MIN = 400,
    IDLE_GAP_MAX = 800,
    INITIATOR_GAP_DIVISOR = 3,
    // Each time that listening runs out, libnfc is deaf for 50 ms, so a pure target listens long.
    TARGET_LISTEN_MS = 3000,
};

static const struct error parted = {ERROR_LINK_LOST,
                                    "the link to the peer ended; hold the devices together again"};

static const struct error card_gone = {ERROR_LINK_LOST,
                                       "the document was taken away or stopped answering; lay it "
                                       "on the reader again, and keep it still"};

static void start_worker(void *user);

static enum role role_for(const struct reader *reader)
{
    // The ACR122U is unreliable as a target.
    enum role role = readers_config()->role;
    return role == ROLE_AUTO && g_str_has_prefix(reader->device, "acr122") ? ROLE_INITIATOR : role;
}

static bool wants_card(const struct reader *reader)
{
    return documents_find_waiting(reader->object->path) != NULL;
}

static uint16_t draw_gap_ms(const struct reader *reader)
{
    return (uint16_t)(requests_wait_for(reader->object->path) || wants_card(reader)
                          ? g_random_int_range(EAGER_GAP_MIN, EAGER_GAP_MAX)
                          : g_random_int_range(IDLE_GAP_MIN, IDLE_GAP_MAX));
}

static void enter(struct reader *reader, enum reader_phase phase)
{
    reader->phase = phase;
    timer_clear(&reader->pause);
    MUST(sd_event_source_set_enabled(reader->news_check,
                                     phase == PHASE_OUR_TURN ? SD_EVENT_ON : SD_EVENT_OFF));
}

static void end_link(struct reader *reader, const struct error *reason)
{
    if (reader->document)
        document_close(g_steal_pointer(&reader->document), reason);
    else if (reader->peer)
        peer_free(g_steal_pointer(&reader->peer), reason);
    else
        return;
    reader_publish(reader);
}

static void search(void *user)
{
    struct reader *reader = user;
    const struct config *config = readers_config();
    reader->own.max_frame = config->max_frame;
    if (config->has_nfcid3)
        memcpy(reader->own.nfcid3, config->nfcid3, NFCID3_SIZE);
    else if (!random_fill(&random_system, reader->own.nfcid3, NFCID3_SIZE))
        g_error("OpenSSL has no randomness");

    uint8_t own_octets[GENERAL_BYTES_SIZE], body_octets[SEARCH_BODY_MAX];
    struct writer general_bytes = WRITER_ON(own_octets), body = WRITER_ON(body_octets);
    general_bytes_write(&reader->own, &general_bytes);
    enum role role = role_for(reader);
    // A target that was activated but never spoke has just stopped listening, and polls next.
    bool listens_only = role == ROLE_TARGET || (role == ROLE_AUTO && reader->just_missed);
    reader->just_missed = false;
    struct search round = {
        .cards = wants_card(reader),
        .poll_kbit = listens_only ? 0 : config->bitrate,
        .general_bytes = writer_span(&general_bytes),
    };
    if (role != ROLE_INITIATOR)
        round.listen_ms =
            role == ROLE_TARGET && !round.cards ? TARGET_LISTEN_MS : draw_gap_ms(reader);
    reader->refused = false;
    search_write(&round, &body);
    enter(reader, PHASE_SEARCHING);
    child_send(&reader->worker, MESSAGE_SEARCH, writer_span(&body));
    child_expect(&reader->worker, MILLISECONDS(round.listen_ms) + ROUND_DEADLINE);
}

static void rest(struct reader *reader, uint64_t microseconds)
{
    enter(reader, PHASE_RESTING);
    if (reader->retired)
        reader_retire(reader, NULL);
    else if (microseconds > 0)
        timer_start(&reader->pause, microseconds, search, reader);
    else
        search(reader);
}

static void release(struct reader *reader, uint64_t deadline)
{
    enter(reader, PHASE_RELEASING);
    child_send(&reader->worker, MESSAGE_RELEASE, SPAN_EMPTY);
    child_expect(&reader->worker, deadline);
}

static void refuse(struct reader *reader)
{
    reader->refused = true;
    release(reader, ROUND_DEADLINE);
}

void reader_release_card(struct reader *reader)
{
    if (!g_steal_pointer(&reader->document))
        return; // it is the card that has gone
    release(reader, LONG_APDU_DEADLINE);
    reader_publish(reader);
}

void reader_order_card(struct reader *reader, enum message_type type, struct span command)
{
    struct apdu apdu;
    bool extended = apdu_parse(command, &apdu) && apdu_is_extended(&apdu);
    child_send(&reader->worker, type, command);
    child_expect(&reader->worker, extended ? LONG_APDU_DEADLINE : CARD_DEADLINE);
}

static void on_card(struct reader *reader)
{
    reader->document = documents_find_waiting(reader->object->path);
    if (!reader->document) {
        release(reader, ROUND_DEADLINE);
        return;
    }
    enter(reader, PHASE_CARD);
    reader_publish(reader);
    document_take_card(reader->document, reader);
}

static void send_frame(void *user)
{
    struct reader *reader = user;
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    peer_make_frame(reader->peer, &frame);
    reader->sent_piece = frame.size > 1;
    enter(reader, PHASE_THEIR_TURN);
    child_send(&reader->worker, MESSAGE_FRAME, writer_span(&frame));
    child_expect(&reader->worker, FRAME_DEADLINE);
    peer_frame_sent(reader->peer);
}

// Runs after every other event while an initiator pauses, so that nothing waits for the next poll.
static int check_for_news(sd_event_source *source, void *user)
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
    if (loop_now() - reader->busy_at >= IDLE_LINK_LIMIT && wants_card(reader) &&
        peer_is_idle(reader->peer)) {
        end_link(reader, &parted);
        release(reader, ROUND_DEADLINE);
        return;
    }
    if (!reader->initiator || traffic || peer_has_news(reader->peer)) {
        send_frame(reader);
        return;
    }
    enter(reader, PHASE_OUR_TURN);
    timer_start(&reader->pause, reader->poll_delay, send_frame, reader);
    bool in_channel = reader->peer->entity->machine.run.state == STATE_CONFIRMED_SCH;
    reader->poll_delay =
        MIN(2 * reader->poll_delay, in_channel ? POLL_DELAY_IN_CHANNEL : POLL_DELAY_OTHERWISE);
}

static void on_frame(struct reader *reader, struct span frame)
{
    struct error error;
    if (!reader->peer) {
        refuse(reader);
        return;
    }
    bool first = !reader_is_linked(reader);
    if (!peer_receive(reader->peer, frame, &error)) {
        log_problem(&reader->log, &error);
        end_link(reader, &error);
        refuse(reader);
        return;
    }
    take_turn(reader, frame.size > 1);
    if (first)
        reader_publish(reader);
}

static void on_activated(struct reader *reader, bool initiator, struct span general_bytes)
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
        enter(reader, PHASE_THEIR_TURN);
        child_expect(&reader->worker, FRAME_DEADLINE);
    } else if (reader->peer) {
        send_frame(reader);
    } else {
        refuse(reader);
    }
}

static void on_ready(struct reader *reader, struct span name)
{
    g_free(reader->name);
    reader->name = g_strndup((const char *)name.data, name.size);
    text_make_printable(reader->name);
    reader->tried = true;
    if (!reader->logged_ready)
        log_news(&reader->log, "the reader is ready");
    reader->logged_ready = true;
    rest(reader, 0);
    reader_publish(reader);
}

static void on_round_over(struct reader *reader)
{
    reader->just_missed = reader->peer && reader->initiator && !reader_is_linked(reader);
    end_link(reader, reader->document ? &card_gone : &parted);
    // A whole round shows that the reader works; opening alone does not.
    reader->restart_delay = RESTART_DELAY_MIN;
    reader->problem.code = ERROR_NONE;
    if (reader->refused && reader->initiator)
        rest(reader, REFUSAL_PAUSE);
    else if (role_for(reader) == ROLE_INITIATOR)
        rest(reader, MILLISECONDS(draw_gap_ms(reader) / INITIATOR_GAP_DIVISOR));
    else
        rest(reader, 0);
}

static bool on_message(void *user, const struct message *message)
{
    struct reader *reader = user;
    enum reader_phase phase = reader->phase;
    enum message_type type = message->type;
    if (phase == PHASE_OPENING && type == MESSAGE_READY)
        on_ready(reader, message->body);
    else if (phase == PHASE_SEARCHING && (type == MESSAGE_INITIATOR || type == MESSAGE_TARGET))
        on_activated(reader, type == MESSAGE_INITIATOR, message->body);
    else if (phase == PHASE_THEIR_TURN && type == MESSAGE_FRAME)
        on_frame(reader, message->body);
    else if (phase == PHASE_SEARCHING && type == MESSAGE_CARD)
        on_card(reader);
    else if (phase == PHASE_SEARCHING
                 ? type == MESSAGE_NOBODY
                 : type == MESSAGE_UNLINKED && (phase == PHASE_THEIR_TURN || phase >= PHASE_CARD))
        on_round_over(reader);
    else if (phase == PHASE_RELEASING && (type == MESSAGE_APDU || type == MESSAGE_CARD))
        child_expect(&reader->worker, ROUND_DEADLINE); // the answer for a document that has closed
    else
        return phase == PHASE_CARD && document_answer(reader->document, message);
    return true;
}

static void on_failed(void *user, const char *problem)
{
    struct reader *reader = user;
    bool known = reader->problem.code != ERROR_NONE && strcmp(problem, reader->problem.text) == 0;
    error_format(&reader->problem, ERROR_NO_READER, "%s", problem);
    if (!known) {
        log_problem(&reader->log, &reader->problem);
        reader->logged_ready = false;
    }
    reader->tried = true;
    enter(reader, PHASE_DOWN);

    struct error reason;
    error_format(&reason, ERROR_LINK_LOST, "%s, then tap again", problem);
    end_link(reader, &reason);
    reader_publish(reader);
}

static void on_exited(void *user)
{
    struct reader *reader = user;
    if (reader->phase != PHASE_DOWN)
        on_failed(reader, "the reader worker was stopped; it is being restarted");
    if (reader->retired) {
        readers_remove(reader);
        return;
    }
    timer_start(&reader->pause, reader->restart_delay, start_worker, reader);
    reader->restart_delay = MIN(2 * reader->restart_delay, RESTART_DELAY_MAX);
}

static void start_worker(void *user)
{
    static const struct child_user callbacks = {on_message, on_failed, on_exited};
    struct reader *reader = user;
    struct error error;
    if (!child_start(&reader->worker, reader->device, &callbacks, reader, &error)) {
        on_failed(reader, error.text);
        on_exited(reader);
        return;
    }
    enter(reader, PHASE_OPENING);
    child_expect(&reader->worker, OPEN_DEADLINE);
}

struct reader *reader_new(const char *device)
{
    struct reader *reader = g_new(struct reader, 1);
    *reader = (struct reader){
        .device = g_strdup(device),
        .name = g_strdup(""),
        // `nfcsecctl doctor` waits while it sees the words "is being opened".
        .problem = {ERROR_NONE, "the reader is being opened; wait a moment"},
        .restart_delay = RESTART_DELAY_MIN,
    };
    reader->log.device = reader->device;
    reader->object = object_new(&reader_class, reader, UID_NONE);
    MUST(sd_event_add_post(loop_get(), &reader->news_check, check_for_news, reader));
    enter(reader, PHASE_DOWN);
    reader_publish(reader);
    start_worker(reader);
    return reader;
}

void reader_retire(struct reader *reader, const struct error *reason)
{
    reader->retired = true;
    if ((reader->peer || reader->document) && !reason)
        return;
    error_format(&reader->problem, ERROR_NO_READER, "the reader is being closed");
    enter(reader, PHASE_DOWN);
    end_link(reader, reason);
    if (child_is_running(&reader->worker))
        child_stop(&reader->worker);
    else
        readers_remove(reader);
}

void reader_free(struct reader *reader)
{
    timer_clear(&reader->pause);
    sd_event_source_disable_unref(reader->news_check);
    object_free(reader->object);
    g_free(reader->published);
    g_free(reader->device);
    g_free(reader->name);
    g_free(reader);
}
