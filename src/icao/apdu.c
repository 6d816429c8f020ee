#include "icao/apdu.h"

static bool read_le(struct cursor *cursor, struct apdu *apdu)
{
    uint32_t le;
    if (cursor_at_end(cursor))
        return true;
    if (!cursor_uint(cursor, apdu->extended ? 2 : 1, &le))
        return false;
    apdu->le = le > 0 ? le : apdu->extended ? EXTENDED_LE_MAX : SHORT_LE_MAX;
    return cursor_at_end(cursor);
}

// ISO/IEC 7816-3 12.1.3
bool apdu_parse(struct span octets, struct apdu *apdu)
{
    struct cursor cursor = cursor_over(octets);
    *apdu = (struct apdu){.data = SPAN_EMPTY};
    if (!cursor_u8(&cursor, &apdu->cla) || !cursor_u8(&cursor, &apdu->ins) ||
        !cursor_u8(&cursor, &apdu->p1) || !cursor_u8(&cursor, &apdu->p2))
        return false;
    apdu->extended = cursor.rest.size >= 3 && cursor_expect(&cursor, OCTETS(0));
    size_t width = apdu->extended ? 2 : 1;
    uint32_t lc;
    if (cursor.rest.size > width &&
        (!cursor_uint(&cursor, width, &lc) || lc == 0 || !cursor_take(&cursor, lc, &apdu->data)))
        return false;
    return read_le(&cursor, apdu);
}

bool apdu_is_extended(const struct apdu *apdu)
{
    return apdu->extended || apdu->data.size > SHORT_DATA_MAX || apdu->le > SHORT_LE_MAX;
}

struct secret *apdu_encode(const struct apdu *apdu)
{
    struct secret *octets = secret_new(APDU_MAX - EXTENDED_DATA_MAX + apdu->data.size);
    struct writer writer = secret_writer(octets);
    size_t width = apdu_is_extended(apdu) ? 2 : 1;
    writer_put(&writer, OCTETS(apdu->cla, apdu->ins, apdu->p1, apdu->p2));
    if (width == 2 && (apdu->data.size > 0 || apdu->le > 0))
        writer_u8(&writer, 0);
    if (apdu->data.size > 0)
        writer_uint(&writer, width, (uint32_t)apdu->data.size);
    writer_put(&writer, apdu->data);
    if (apdu->le > 0)
        writer_uint(&writer, width, (uint32_t)apdu->le); // the largest wraps to zero, as it should
    octets->size = writer.size;
    return octets;
}

bool card_exchange(const struct card *card, const struct apdu *command, struct response *response,
                   struct error *error)
{
    AUTO_SECRET *octets = apdu_encode(command);
    response_clear(response);
    struct secret *answer = response->data =
        card->transmit(card->context, secret_span(octets), error);
    if (!answer)
        return false;
    if (answer->size < 2)
        return CHIP_FAULT(error, "the chip answered without a status; lay the document down again");
    answer->size -= 2;
    response->status = (uint16_t)(answer->data[answer->size] << 8 | answer->data[answer->size + 1]);
    return true;
}
