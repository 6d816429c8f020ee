#include "daemon/tap/dispatch.h"

#include "daemon/tap/card.h"
#include "daemon/tap/link.h"
#include "daemon/tap/search.h"

// False if the message is wrong all the same.
typedef bool handler(struct tap *tap, const struct message *message);

// Any other message costs the worker its life.
static handler *const handlers[PHASE_COUNT][MESSAGE_TYPE_COUNT] = {
    [PHASE_SEARCHING][MESSAGE_NOBODY] = tap_on_nobody,
    [PHASE_SEARCHING][MESSAGE_INITIATOR] = tap_on_activated,
    [PHASE_SEARCHING][MESSAGE_TARGET] = tap_on_activated,
    [PHASE_SEARCHING][MESSAGE_CARD] = tap_on_card,
    [PHASE_SEARCHING][MESSAGE_REOPEN] = tap_on_reopen,

    [PHASE_THEIR_TURN][MESSAGE_FRAME] = tap_on_frame,
    [PHASE_THEIR_TURN][MESSAGE_UNLINKED] = tap_on_round_over,

    [PHASE_CARD][MESSAGE_APDU] = tap_on_card_answer,
    [PHASE_CARD][MESSAGE_CARD] = tap_on_card_answer,
    [PHASE_CARD][MESSAGE_SLOWED] = tap_on_card_slowed,
    [PHASE_CARD][MESSAGE_RESTARTED] = tap_on_card_restarted,
    [PHASE_CARD][MESSAGE_UNLINKED] = tap_on_round_over,

    [PHASE_RELEASING][MESSAGE_APDU] = tap_on_late_answer,
    [PHASE_RELEASING][MESSAGE_CARD] = tap_on_late_answer,
    [PHASE_RELEASING][MESSAGE_SLOWED] = tap_on_late_answer,
    [PHASE_RELEASING][MESSAGE_RESTARTED] = tap_on_late_answer,
    [PHASE_RELEASING][MESSAGE_UNLINKED] = tap_on_round_over,
};

static bool on_message(void *user, const struct message *message)
{
    struct tap *tap = user;
    handler *handle = handlers[tap->phase][message->type];
    return handle && handle(tap, message);
}

static void *attach(struct reader *reader)
{
    struct tap *tap = g_new(struct tap, 1);
    *tap = (struct tap){.reader = reader};
    MUST(sd_event_add_post(loop_get(), &tap->news_check, tap_check_for_news, tap));
    tap_enter(tap, PHASE_DOWN);
    return tap;
}

static void detach(void *user)
{
    struct tap *tap = user;
    timer_clear(&tap->pause);
    sd_event_source_disable_unref(tap->news_check);
    g_free(tap);
}

static void on_opened(void *tap)
{
    tap_search_after(tap, 0);
}

static void on_closed(void *tap, const struct error *reason)
{
    tap_enter(tap, PHASE_DOWN);
    tap_end_link(tap, reason);
}

static enum reader_activity activity(const void *user)
{
    const struct tap *tap = user;
    if (tap->document)
        return READER_DOCUMENT;
    if (tap_is_linked(tap))
        return tap->initiator ? READER_INITIATOR : READER_TARGET;
    return tap->peer ? READER_ACTIVATED : READER_SEARCHING;
}

const struct reader_user tap_dispatch = {attach,     detach,    on_opened,
                                         on_message, on_closed, activity};
