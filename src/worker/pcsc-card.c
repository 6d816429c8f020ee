#include "worker/pcsc-card.h"

#define PROTOCOLS (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1)

// ICAO 9303-10 3.6 and 3.11.3
#define SELECT_APPLET OCTETS(0x00, 0xa4, 0x04, 0x0c, 0x07, 0xa0, 0x00, 0x00, 0x02, 0x47, 0x10, 0x01)
#define SELECT_MASTER_FILE OCTETS(0x00, 0xa4, 0x00, 0x0c, 0x02, 0x3f, 0x00)
#define SELECT_CARD_ACCESS OCTETS(0x00, 0xa4, 0x02, 0x0c, 0x02, 0x01, 0x1c)

// For a card that does not answer.
#define RETRY_PAUSE_MIN (G_TIME_SPAN_SECOND / 2)
#define RETRY_PAUSE_MAX (16 * G_TIME_SPAN_SECOND)

enum {
    SHORT_RESPONSE_MAX = 258,
    SW_NONE = 0,
    SW_OK = 0x9000,
};

bool pcsc_card_reset(struct held_card *card)
{
    return SCardReconnect(card->handle, SCARD_SHARE_EXCLUSIVE, PROTOCOLS, SCARD_RESET_CARD,
                          &card->protocol) == SCARD_S_SUCCESS;
}

bool pcsc_card_transmit(const struct held_card *card, struct span command, struct writer *response)
{
    DWORD size = response->capacity;
    bool answered =
        SCardTransmit(card->handle,
                      card->protocol == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1,
                      command.data, command.size, NULL, response->data, &size) == SCARD_S_SUCCESS &&
        size > 0 && size <= response->capacity;
    response->size = answered ? size : 0;
    return answered;
}

bool pcsc_card_is_present(const struct held_card *card)
{
    return SCardStatus(card->handle, NULL, NULL, NULL, NULL, NULL, NULL) == SCARD_S_SUCCESS;
}

void pcsc_card_release(struct held_card *card)
{
    SCardDisconnect(card->handle,
                    pcsc_card_is_present(card) ? SCARD_UNPOWER_CARD : SCARD_LEAVE_CARD);
}

static unsigned status_of(const struct held_card *card, struct span command)
{
    uint8_t octets[SHORT_RESPONSE_MAX];
    struct writer response = WRITER_ON(octets);
    if (!pcsc_card_transmit(card, command, &response) || response.size < 2)
        return SW_NONE;
    return (unsigned)octets[response.size - 2] << 8 | octets[response.size - 1];
}

// How a chip answers a plain command in a secure session that another program has left open.
static bool suggests_session(unsigned status)
{
    return status == 0x6882 || status == 0x6982 || status == 0x6985 || status == 0x6987 ||
           status == 0x6988;
}

// Only selects, which costs a foreign card no PIN and no counter. A chip that shows its passport
// application only after PACE has EF.CardAccess.
static enum verdict examine(struct held_card *card)
{
    unsigned status = status_of(card, SELECT_APPLET);
    if (suggests_session(status))
        status = pcsc_card_reset(card) ? status_of(card, SELECT_APPLET) : SW_NONE;
    if (status != SW_OK && status != SW_NONE)
        status =
            status_of(card, SELECT_MASTER_FILE) ? status_of(card, SELECT_CARD_ACCESS) : SW_NONE;
    return status == SW_OK ? VERDICT_DOCUMENT : status == SW_NONE ? VERDICT_NONE : VERDICT_FOREIGN;
}

static void put_off(struct slot_card *card)
{
    card->pause = CLAMP(2 * card->pause, RETRY_PAUSE_MIN, RETRY_PAUSE_MAX);
    card->retry_at = g_get_monotonic_time() + card->pause;
}

bool pcsc_card_take(SCARDCONTEXT context, struct slot *slot, struct held_card *card)
{
    LONG result = SCardConnect(context, slot->name, SCARD_SHARE_EXCLUSIVE, PROTOCOLS, &card->handle,
                               &card->protocol);
    if (result == SCARD_W_SECURITY_VIOLATION)
        slot->card.verdict = VERDICT_FORBIDDEN;
    if (result == SCARD_S_SUCCESS) {
        slot->card.verdict = examine(card);
        // The reset leads back to the master file, which not every chip can select.
        if (slot->card.verdict == VERDICT_DOCUMENT && pcsc_card_reset(card))
            return true;
        SCardDisconnect(card->handle, SCARD_LEAVE_CARD);
    }
    put_off(&slot->card);
    return false;
}
