#include "daemon/tap/card.h"

#define CARD_DEADLINE (MILLISECONDS(CARD_SILENCE_MS) + ROUND_DEADLINE)
#define LONG_APDU_DEADLINE SECONDS(60)

static void order(void *user, enum message_type type, struct span command)
{
    struct apdu apdu;
    bool extended = apdu_parse(command, &apdu) && apdu_is_extended(&apdu);
    tap_order(user, type, command, extended ? LONG_APDU_DEADLINE : CARD_DEADLINE);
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
    tap->document = documents_find_waiting(tap_path(tap));
    if (!tap->document) {
        tap_release(tap, ROUND_DEADLINE);
        return true;
    }
    tap_enter(tap, PHASE_CARD);
    tap->reader->bitrate = reader_can_link(tap->reader) ? KBIT_SLOWEST : 0;
    reader_publish(tap->reader);
    tap->port = (struct card_port){order, release, tap};
    tap->document->terminal.card.narrow_reader =
        tap->reader->model == READER_MODEL_ACR122U ? "ACR122U" : NULL;
    document_take_card(tap->document, tap_path(tap), &tap->port);
    return true;
}

bool tap_on_card_answer(struct tap *tap, const struct message *message)
{
    return document_answer(tap->document, message);
}

bool tap_on_late_answer(struct tap *tap, const struct message *message)
{
    child_expect(&tap->reader->worker, ROUND_DEADLINE);
    return true;
}
