// The rounds in which a reader looks for a peer or a card.
#include "daemon/readers/readers.h"
#include "daemon/tap/tap.h"

// So that a device that we will not talk to is not activated over and over at full speed.
#define REFUSAL_PAUSE MILLISECONDS(500)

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

static const struct error card_gone = {ERROR_LINK_LOST,
                                       "the document was taken away or stopped answering; lay it "
                                       "on the reader again, and keep it still"};

static enum role role_for(const struct reader *reader)
{
    // The ACR122U is unreliable as a target.
    enum role role = readers_config()->role;
    return role == ROLE_AUTO && g_str_has_prefix(reader->device, "acr122") ? ROLE_INITIATOR : role;
}

bool reader_wants_card(const struct reader *reader)
{
    return documents_find_waiting(reader->object->path) != NULL;
}

static uint16_t draw_gap_ms(const struct reader *reader)
{
    return (uint16_t)(requests_wait_for(reader->object->path) || reader_wants_card(reader)
                          ? g_random_int_range(EAGER_GAP_MIN, EAGER_GAP_MAX)
                          : g_random_int_range(IDLE_GAP_MIN, IDLE_GAP_MAX));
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
        .cards = reader_wants_card(reader),
        .poll_kbit = listens_only ? 0 : config->bitrate,
        .general_bytes = writer_span(&general_bytes),
    };
    if (role != ROLE_INITIATOR)
        round.listen_ms =
            role == ROLE_TARGET && !round.cards ? TARGET_LISTEN_MS : draw_gap_ms(reader);
    reader->refused = false;
    search_write(&round, &body);
    reader_enter(reader, PHASE_SEARCHING);
    child_send(&reader->worker, MESSAGE_SEARCH, writer_span(&body));
    child_expect(&reader->worker, MILLISECONDS(round.listen_ms) + ROUND_DEADLINE);
}

void reader_rest(struct reader *reader, uint64_t microseconds)
{
    reader_enter(reader, PHASE_RESTING);
    if (reader->retired)
        reader_retire(reader, NULL);
    else if (microseconds > 0)
        timer_start(&reader->pause, microseconds, search, reader);
    else
        search(reader);
}

void reader_on_round_over(struct reader *reader)
{
    reader->just_missed = reader->peer && reader->initiator && !reader_is_linked(reader);
    reader_end_link(reader, reader->document ? &card_gone : &link_parted);
    // A whole round shows that the reader works; opening alone does not.
    reader->restart_delay = RESTART_DELAY_MIN;
    reader->problem.code = ERROR_NONE;
    if (reader->refused && reader->initiator)
        reader_rest(reader, REFUSAL_PAUSE);
    else if (role_for(reader) == ROLE_INITIATOR)
        reader_rest(reader, MILLISECONDS(draw_gap_ms(reader) / INITIATOR_GAP_DIVISOR));
    else
        reader_rest(reader, 0);
}
