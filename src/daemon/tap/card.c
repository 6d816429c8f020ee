// Passes the orders of a document to the worker that holds its card.
#include "daemon/tap/tap.h"

#define CARD_DEADLINE (MILLISECONDS(CARD_SILENCE_MS) + ROUND_DEADLINE)
#define LONG_APDU_DEADLINE SECONDS(60)

void reader_on_card(struct reader *reader)
{
    reader->document = documents_find_waiting(reader->object->path);
    if (!reader->document) {
        reader_release(reader, ROUND_DEADLINE);
        return;
    }
    reader_enter(reader, PHASE_CARD);
    reader_publish(reader);
    document_take_card(reader->document, reader);
}

void reader_order_card(struct reader *reader, enum message_type type, struct span command)
{
    struct apdu apdu;
    bool extended = apdu_parse(command, &apdu) && apdu_is_extended(&apdu);
    child_send(&reader->worker, type, command);
    child_expect(&reader->worker, extended ? LONG_APDU_DEADLINE : CARD_DEADLINE);
}

void reader_release_card(struct reader *reader)
{
    if (!g_steal_pointer(&reader->document))
        return; // it is the card that has gone
    reader_release(reader, LONG_APDU_DEADLINE);
    reader_publish(reader);
}
