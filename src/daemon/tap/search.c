#include "daemon/tap/search.h"

#include "daemon/readers/readers.h"
#include "daemon/tap/bitrate.h"

// So that a device that we will not talk to is not activated over and over at full speed.
#define REFUSAL_PAUSE MILLISECONDS(500)

// A round's commands take less than this, unless the reader answers late.
#define USUAL_OVERHEAD MILLISECONDS(250)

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
    // While libusb 0.1 waits, it wakes each millisecond. So an idle USB reader listens only for
    // long enough to meet the poll of an idle initiator, and rests for a gap as well.
    BRIEF_LISTEN_MIN = 200,
    BRIEF_LISTEN_MAX = 300,
    REST_STEP_MS = 100,
    // An ACR122U is unreliable as a target, but two of them must link too. So while a call waits it
    // listens once in this time, which doubles whenever the reader has to be reopened.
    ACR122U_TURN_MIN = 1000,
    ACR122U_TURN_MAX = 2000,
    ACR122U_DOUBLINGS_MAX = 5,
    // It gives up by itself before this, which unlike our timeout leaves no answer behind.
    ACR122U_LISTEN_MS = 5500,
};

static const struct error card_gone = {ERROR_LINK_LOST,
                                       "the document was taken away or stopped answering; lay it "
                                       "on the reader again, and keep it still"};

static const struct error *explain_card_loss(struct span cause)
{
    static const struct error too_long = {
        ERROR_FAILED, "the ACR122U cannot pass on an answer of over 250 octets; ask the chip for "
                      "less at a time, or use another reader"};
    static const struct error too_slow = {
        ERROR_FAILED, "the ACR122U gave up waiting for the document's chip, as it does after a "
                      "few seconds; try again, or use another reader"};
    uint8_t loss = cause.size > 0 ? cause.data[0] : CARD_LOSS_NONE;
    return loss == CARD_LOSS_TOO_LONG   ? &too_long
           : loss == CARD_LOSS_TOO_SLOW ? &too_slow
                                        : &card_gone;
}

static bool is_acr122u(const struct tap *tap)
{
    return tap->reader->model == READER_MODEL_ACR122U;
}

static enum role role_for(const struct tap *tap)
{
    enum role role = readers_config()->role;
    return role == ROLE_AUTO && is_acr122u(tap) ? ROLE_INITIATOR : role;
}

static bool is_eager(const struct tap *tap)
{
    return requests_wait_for(tap_path(tap)) || tap_wants_card(tap);
}

static bool rests(const struct tap *tap)
{
    return tap->reader->model == READER_MODEL_PN53X_USB && role_for(tap) == ROLE_AUTO &&
           !is_eager(tap);
}

static bool takes_turn_as_target(struct tap *tap)
{
    bool wanted = is_acr122u(tap) && readers_config()->role == ROLE_AUTO &&
                  requests_wait_for(tap_path(tap)) && !tap_wants_card(tap);
    bool due = wanted && tap->listen_at > 0 && loop_now() >= tap->listen_at;
    if (!wanted || due)
        tap->listen_at = 0;
    else if (tap->listen_at == 0)
        tap->listen_at =
            loop_now() + (MILLISECONDS(g_random_int_range(ACR122U_TURN_MIN, ACR122U_TURN_MAX))
                          << tap->reopenings);
    return due;
}

static uint16_t draw_gap_ms(const struct tap *tap)
{
    return (uint16_t)(is_eager(tap) ? g_random_int_range(EAGER_GAP_MIN, EAGER_GAP_MAX)
                                    : g_random_int_range(IDLE_GAP_MIN, IDLE_GAP_MAX));
}

// Two slow readers that listen only briefly would hardly ever be doing so at the other's poll.
static uint16_t draw_listening_ms(const struct tap *tap)
{
    uint64_t slowness =
        tap_wants_card(tap) ? 1 : MIN(tap->overhead[0], tap->overhead[1]) / USUAL_OVERHEAD;
    return (uint16_t)MIN(draw_gap_ms(tap) * MAX(slowness, 1), TARGET_LISTEN_MS);
}

// It is no secret, so it need not end the daemon if OpenSSL has no generator.
static void draw_nfcid3(uint8_t nfcid3[NFCID3_SIZE])
{
    if (!random_fill(&random_system, nfcid3, NFCID3_SIZE))
        for (size_t i = 0; i < NFCID3_SIZE; i++)
            nfcid3[i] = (uint8_t)g_random_int();
}

static void search(void *user)
{
    struct tap *tap = user;
    const struct config *config = readers_config();
    tap->own.max_frame = config->max_frame;
    if (config->has_nfcid3)
        memcpy(tap->own.nfcid3, config->nfcid3, NFCID3_SIZE);
    else
        draw_nfcid3(tap->own.nfcid3);

    uint8_t own_octets[GENERAL_BYTES_SIZE], body_octets[SEARCH_BODY_MAX];
    struct writer general_bytes = WRITER_ON(own_octets), body = WRITER_ON(body_octets);
    general_bytes_write(&tap->own, &general_bytes);
    enum role role = role_for(tap);
    // A target that was activated but never spoke has just stopped listening, and polls next.
    bool listens_only = role == ROLE_TARGET || (role == ROLE_AUTO && tap->just_missed);
    tap->just_missed = false;
    struct search round = {
        .cards = tap_wants_card(tap),
        .fast_cards = config->bitrate == BITRATE_AUTO,
        .general_bytes = writer_span(&general_bytes),
    };
    if (!listens_only)
        bitrate_choose(tap, &round);
    if (takes_turn_as_target(tap) || rests(tap))
        round.listen_ms = (uint16_t)g_random_int_range(BRIEF_LISTEN_MIN, BRIEF_LISTEN_MAX);
    else if (role == ROLE_TARGET && !round.cards)
        round.listen_ms = is_acr122u(tap) ? ACR122U_LISTEN_MS : TARGET_LISTEN_MS;
    else if (role != ROLE_INITIATOR)
        round.listen_ms = draw_listening_ms(tap);
    tap->round_due = round.poll_kbit && round.listen_ms && !round.cards
                         ? loop_now() + MILLISECONDS(round.listen_ms)
                         : 0;
    tap->refused = false;
    search_write(&round, &body);
    tap_enter(tap, PHASE_SEARCHING);
    tap_order(tap, MESSAGE_SEARCH, writer_span(&body),
              MILLISECONDS(round.listen_ms) + ROUND_DEADLINE);
}

void tap_search_after(struct tap *tap, uint64_t microseconds)
{
    tap_enter(tap, PHASE_RESTING);
    if (tap->reader->retired)
        reader_retire(tap->reader, NULL);
    else if (tap->reader->climb.baud > 0 &&
             tap->reader->climb.setting != readers_config()->serial_speed)
        reader_reopen(tap->reader);
    else if (microseconds > 0)
        timer_start(&tap->pause, microseconds, search, tap);
    else
        search(tap);
}

// In steps, so that a new call does not wait for its end.
static void rest(void *user)
{
    struct tap *tap = user;
    if (!rests(tap) || tap->reader->retired || loop_now() >= tap->rest_until) {
        tap_search_after(tap, 0);
        return;
    }
    tap_enter(tap, PHASE_RESTING);
    timer_start(&tap->pause, MILLISECONDS(REST_STEP_MS), rest, tap);
}

bool tap_on_reopen(struct tap *tap, const struct message *message)
{
    if (tap->listened && tap->reopenings < ACR122U_DOUBLINGS_MAX)
        tap->reopenings++;
    reader_reopen(tap->reader);
    return true;
}

bool tap_on_nobody(struct tap *tap, const struct message *message)
{
    static const struct error misses[MISS_COUNT] = {
        [MISS_MEMORY_CARD] =
            {ERROR_PROTOCOL,
             "the card is of the wrong kind, a MIFARE card or a tag; present a passport "
             "or an identity card with the chip symbol"},
        [MISS_FOREIGN_CARD] = {ERROR_PROTOCOL, "the card has no passport application; present a "
                                               "passport or an identity card with the chip symbol"},
        [MISS_HELD_CARD] = {ERROR_BUSY,
                            "another program holds the card through pcscd; close that program"},
        [MISS_FORBIDDEN] = {ERROR_NO_READER, "polkit keeps the daemon's user from the card; allow "
                                             "it org.debian.pcsc-lite.access_card"},
    };
    uint8_t miss = message->body.size > 0 ? message->body.data[0] : MISS_NO_CARD;
    if (miss >= MISS_COUNT)
        return false;
    if (tap->round_due > 0) {
        tap->overhead[1] = tap->overhead[0];
        tap->overhead[0] = MAX(loop_now(), tap->round_due) - tap->round_due;
    }
    if (miss != MISS_NO_CARD)
        documents_note_wrong_card(tap_path(tap), &misses[miss]);
    return tap_on_round_over(tap, message);
}

bool tap_on_round_over(struct tap *tap, const struct message *message)
{
    tap->just_missed = tap->peer && tap->initiator && !tap_is_linked(tap);
    if (tap->peer)
        bitrate_note_link_end(tap);
    tap_end_link(tap, tap->document ? explain_card_loss(message->body) : &link_parted);
    reader_has_worked(tap->reader);
    tap->listened = tap->round_due > 0;
    tap->rest_until =
        message->type == MESSAGE_NOBODY ? loop_now() + MILLISECONDS(draw_gap_ms(tap)) : 0;
    if (tap->refused && tap->initiator)
        tap_search_after(tap, REFUSAL_PAUSE);
    else if (role_for(tap) == ROLE_INITIATOR)
        tap_search_after(tap, MILLISECONDS(draw_gap_ms(tap) / INITIATOR_GAP_DIVISOR));
    else
        rest(tap);
    return true;
}
