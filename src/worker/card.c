#include "worker/card.h"

#include <glib.h>

// Exported without a header. The public calls cannot carry an APDU that needs several host frames.
int pn53x_transceive(nfc_device *device, const uint8_t *command, size_t command_size,
                     uint8_t *answer, size_t capacity, int timeout);

enum {
    DIAGNOSE = 0x00,
    DIAGNOSE_PRESENCE = 0x06,
    IN_DATA_EXCHANGE = 0x40,
    TARGET = 0x01,
    MORE_FOLLOWS = 0x40,
    STATUS_ERROR_MASK = 0x3f,
    SAK_ISO14443_4 = 0x20,
    SAK_DEP = 0x40,
    PRESENCE_TIMEOUT_MS = 1000,
    RESET_US = 10000,
    // A listening peer answers a poll for type A too, and may be found before the card.
    TYPE_A_TRIES = 2,
};

enum outcome card_poll(struct chip *chip)
{
    if (!chip_become_initiator(chip))
        return OUTCOME_BROKEN;
    nfc_target found;
    int result = 1;
    for (int try = 0; try < TYPE_A_TRIES && result > 0; try++) {
        result = nfc_initiator_select_passive_target(
            chip->device, (nfc_modulation){NMT_ISO14443A, NBR_106}, NULL, 0, &found);
        if (result > 0 && found.nti.nai.btSak & SAK_ISO14443_4)
            return OUTCOME_DONE;
        chip->saw_memory_card |= result > 0 && !(found.nti.nai.btSak & SAK_DEP);
        if (result > 0)
            nfc_initiator_deselect_target(chip->device);
    }
    if (chip_outcome(chip, result) == OUTCOME_BROKEN)
        return OUTCOME_BROKEN;
    result = nfc_initiator_select_passive_target(
        chip->device, (nfc_modulation){NMT_ISO14443B, NBR_106}, NULL, 0, &found);
    return result == 0 ? OUTCOME_NO_PEER : chip_outcome(chip, result);
}

enum outcome card_reset(struct chip *chip)
{
    if (!chip_settle(chip))
        return OUTCOME_BROKEN;
    g_usleep(RESET_US);
    return card_poll(chip);
}

enum outcome card_transmit(struct chip *chip, struct span command, struct writer *response)
{
    static uint8_t answer[1 + MESSAGE_BODY_MAX];
    struct cursor rest = cursor_over(command);
    struct span piece;
    while (cursor_take(&rest, MIN(rest.rest.size, CHIP_SEND_MAX), &piece)) {
        uint8_t octets[2 + CHIP_SEND_MAX];
        struct writer order = WRITER_ON(octets);
        writer_u8(&order, IN_DATA_EXCHANGE);
        writer_u8(&order, TARGET | (cursor_at_end(&rest) ? 0 : MORE_FOLLOWS));
        writer_put(&order, piece);
        if (!chip_begin_wait(chip))
            return OUTCOME_NO_PEER;
        int result = pn53x_transceive(chip->device, order.data, order.size, answer, sizeof answer,
                                      CARD_SILENCE_MS);
        chip_end_wait();
        if (result < 0)
            return chip_outcome(chip, result);
        // libnfc reports success for a chained answer that was cut short; only the status shows it.
        if (result == 0 || answer[0] & STATUS_ERROR_MASK)
            break;
        if (cursor_at_end(&rest)) {
            writer_put(response, SPAN(answer + 1, (size_t)result - 1));
            return OUTCOME_DONE;
        }
    }
    return OUTCOME_NO_PEER;
}

// Each of the two checks is known to miss some cards, so one that answers either is there.
enum outcome card_check_presence(struct chip *chip)
{
    static const uint8_t diagnose[] = {DIAGNOSE, DIAGNOSE_PRESENCE};
    uint8_t answer[CHIP_BUFFER_SIZE];
    if (pn53x_transceive(chip->device, diagnose, sizeof diagnose, answer, sizeof answer,
                         PRESENCE_TIMEOUT_MS) >= 0)
        return OUTCOME_DONE;
    return chip_outcome(chip, nfc_initiator_target_is_present(chip->device, NULL));
}
