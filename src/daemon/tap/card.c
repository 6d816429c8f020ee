#include "daemon/tap/card.h"

#define CARD_DEADLINE (MILLISECONDS(CARD_SILENCE_MS) + ROUND_DEADLINE)
#define LONG_APDU_DEADLINE SECONDS(60)

static void order(void *user, enum message_type type, struct span command)
{
    struct apdu apdu;
    bool extended = apdu_parse(command, &apdu) && apdu_is_extended(&apdu);
    struct tap *tap = user;
    tap->card_deadline = extended ? LONG_APDU_DEADLINE : CARD_DEADLINE;
    tap_order(tap, type, command, tap->card_deadline);
}

static void release(void *user)
{
    struct tap *tap = user;
    if (!g_steal_pointer(&tap->document))
        return; // it is the card that has gone
    tap_release(tap, LONG_APDU_DEADLINE);
    reader_publish(tap->reader);
}

bool tap_on_card(struct tap *tap, const struct message *message)
{
    uint8_t rate = message->body.size > 0 ? message->body.data[0] : 0; // pcscd does not tell it
    if (rate > KBIT_FASTEST / KBIT_SLOWEST)
        return false;
    tap->card_slowed = tap->card_restarted = false;
    tap->document = documents_find_waiting(tap_path(tap));
    if (!tap->document) {
        tap_release(tap, ROUND_DEADLINE);
        return true;
    }
    tap_enter(tap, PHASE_CARD);
    tap->reader->bitrate = (uint16_t)(rate * KBIT_SLOWEST);
    reader_publish(tap->reader);
    tap->port = (struct card_port){order, release, tap};
    unsigned model = message->body.size > 1 ? message->body.data[1] : tap->reader->model;
    tap->document->terminal.card.narrow_reader = model == READER_MODEL_ACR122U ? "ACR122U" : NULL;
    document_take_card(tap->document, tap_path(tap), &tap->port);
    return true;
}

bool tap_on_card_answer(struct tap *tap, const struct message *message)
{
    return document_answer(tap->document, message);
}

bool tap_on_card_slowed(struct tap *tap, const struct message *message)
{
    if (tap->card_slowed)
        return false;
    tap->card_slowed = true;
    if (tap->document->answer_owed)
        child_expect(&tap->reader->worker, tap->card_deadline);
    tap->reader->bitrate = KBIT_SLOWEST;
    tap->reader->fallbacks++;
    log_news(&tap->reader->log, "a card failed at a higher rate, and goes on at 106 kbit/s");
    reader_publish(tap->reader);
    return true;
}

bool tap_on_card_restarted(struct tap *tap, const struct message *message)
{
    if (!tap->card_slowed || tap->card_restarted || message->body.size != 1)
        return false;
    tap->card_restarted = true;
    return document_card_restarted(tap->document, message->body.data[0] ? RESTART_IN_COMMAND
                                                                        : RESTART_BEFORE_COMMAND);
}

bool tap_on_late_answer(struct tap *tap, const struct message *message)
{
    child_expect(&tap->reader->worker, ROUND_DEADLINE);
    return true;
}
