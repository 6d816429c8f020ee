#include "worker/card.h"

#include "worker/orders.h"

#include <glib.h>

enum {
    DIAGNOSE = 0x00,
    DIAGNOSE_PRESENCE = 0x06,
    IN_DATA_EXCHANGE = 0x40,
    IN_COMMUNICATE_THRU = 0x42,
    IN_LIST_PASSIVE_TARGET = 0x4a,
    IN_PSL = 0x4e,
    IN_RELEASE = 0x52,
    TYPE_A = 0x00,
    TYPE_B = 0x03,
    ANY_FAMILY = 0x00,
    SAK_OFFSET = 4, // after the count, the target's number and the ATQA
    TARGET = 0x01,
    MORE_FOLLOWS = 0x40,
    STATUS_ERROR_MASK = 0x3f,
    SAK_ISO14443_4 = 0x20,
    SAK_DEP = 0x40,
    ATS_HAS_TA = 0x10,
    // In TA, one bit for each direction.
    OFFERS_212 = 0x11,
    OFFERS_424 = 0x22,
    SLOW_DOWN_TRIES = 2,
    ACTIVATION_TIMEOUT_MS = 600,
    PRESENCE_TIMEOUT_MS = 1000,
    PRESENCE_TRIES = 2,
    RELEASE_TIMEOUT_MS = 2000,
    ACR122U_PATIENCE_MIN_MS = 1000,
    RESET_US = 10000,
    // A listening peer answers a poll for type A too, and may be found before the card.
    TYPE_A_TRIES = 2,
};

// The highest rate in both directions, by what follows the SAK (ISO/IEC 14443-4 5.2).
static uint16_t read_offer(struct span found)
{
    struct cursor cursor = cursor_over(found);
    struct span uid;
    uint8_t uid_size, ats_size, t0, ta;
    if (!cursor_u8(&cursor, &uid_size) || !cursor_take(&cursor, uid_size, &uid) ||
        !cursor_u8(&cursor, &ats_size) || ats_size < 3 || !cursor_u8(&cursor, &t0) ||
        !(t0 & ATS_HAS_TA) || !cursor_u8(&cursor, &ta))
        return KBIT_SLOWEST;
    return (ta & OFFERS_424) == OFFERS_424   ? KBIT_FASTEST
           : (ta & OFFERS_212) == OFFERS_212 ? 2 * KBIT_SLOWEST
                                             : KBIT_SLOWEST;
}

// `sak` and `offer` are for type A.
static enum outcome activate(struct chip *chip, struct span command, uint8_t *sak, uint16_t *offer)
{
    uint8_t answer[CHIP_BUFFER_SIZE];
    int result = chip_command(chip, command, answer, sizeof answer, ACTIVATION_TIMEOUT_MS);
    if (result < 0)
        return chip_outcome(chip, result);
    if (result <= SAK_OFFSET || answer[0] == 0)
        return OUTCOME_NO_PEER;
    *sak = answer[SAK_OFFSET];
    *offer = read_offer(SPAN(answer + SAK_OFFSET + 1, (size_t)result - SAK_OFFSET - 1));
    return OUTCOME_DONE;
}

// A PN531 has not.
static bool has_type_b(const struct chip *chip)
{
    const nfc_modulation_type *type;
    if (nfc_device_get_supported_modulation(chip->device, N_INITIATOR, &type) < 0)
        return false;
    while (*type && *type != NMT_ISO14443B)
        type++;
    return *type == NMT_ISO14443B;
}

// Activates a card at the lowest rate.
static enum outcome find(struct chip *chip, uint16_t *offer)
{
    if (!chip_become_initiator(chip))
        return OUTCOME_BROKEN;
    chip->card_is_type_b = false;
    chip->card_kbit = KBIT_SLOWEST;
    uint8_t sak = 0;
    enum outcome outcome = OUTCOME_DONE;
    for (int try = 0; try < TYPE_A_TRIES; try++) {
        outcome = activate(chip, OCTETS(IN_LIST_PASSIVE_TARGET, 1, TYPE_A), &sak, offer);
        if (outcome != OUTCOME_DONE)
            break;
        if (sak & SAK_ISO14443_4)
            return OUTCOME_DONE;
        chip->saw_memory_card |= !(sak & SAK_DEP);
        nfc_initiator_deselect_target(chip->device);
    }
    if (outcome == OUTCOME_BROKEN)
        return OUTCOME_BROKEN;
    if (chip->timed_out && chip->on_usb &&
        (!chip_settle(chip) || (!chip->out_of_step && !chip_become_initiator(chip))))
        return OUTCOME_BROKEN;
    if (chip->out_of_step || !has_type_b(chip))
        return OUTCOME_NO_PEER;
    chip->card_is_type_b = true;
    return activate(chip, OCTETS(IN_LIST_PASSIVE_TARGET, 1, TYPE_B, ANY_FAMILY), &sak, offer);
}

static enum outcome find_again(struct chip *chip, uint16_t *offer)
{
    if (!chip_settle(chip))
        return OUTCOME_BROKEN;
    g_usleep(RESET_US);
    return chip->out_of_step ? OUTCOME_NO_PEER : find(chip, offer);
}

enum outcome card_slow_down(struct chip *chip)
{
    chip->card_tempo = TEMPO_SLOWED;
    enum outcome outcome = OUTCOME_NO_PEER;
    uint16_t offer;
    for (int try = 0; try < SLOW_DOWN_TRIES && outcome == OUTCOME_NO_PEER && !orders_stopping();
         try++)
        outcome = find_again(chip, &offer);
    return outcome;
}

// This must come before the first APDU. If it fails, nothing tells at which rate the card is.
static enum outcome speed_up(struct chip *chip, uint16_t offer)
{
    if (chip->card_tempo != TEMPO_FAST || chip->card_is_type_b || offer == KBIT_SLOWEST)
        return OUTCOME_DONE;
    uint8_t code = offer == KBIT_FASTEST ? 2 : 1, answer[CHIP_BUFFER_SIZE];
    int result = chip_command(chip, OCTETS(IN_PSL, TARGET, code, code), answer, sizeof answer,
                              ACTIVATION_TIMEOUT_MS);
    if (result < 1 || answer[0] & STATUS_ERROR_MASK)
        return card_slow_down(chip);
    chip->card_kbit = offer;
    return OUTCOME_DONE;
}

enum outcome card_poll(struct chip *chip, bool fast)
{
    // On USB a lost frame can leave a late answer behind, which only a new worker gets rid of.
    chip->card_tempo = fast && chip->model == READER_MODEL_OTHER ? TEMPO_FAST : TEMPO_SLOW;
    uint16_t offer = KBIT_SLOWEST;
    enum outcome outcome = find(chip, &offer);
    return outcome == OUTCOME_DONE ? speed_up(chip, offer) : outcome;
}

enum outcome card_reset(struct chip *chip)
{
    uint16_t offer = KBIT_SLOWEST;
    enum outcome outcome = find_again(chip, &offer);
    return outcome == OUTCOME_DONE ? speed_up(chip, offer) : outcome;
}

static enum outcome note_failure(struct chip *chip, int result, int64_t began)
{
    bool slow = g_get_monotonic_time() - began >= ACR122U_PATIENCE_MIN_MS * G_TIME_SPAN_MILLISECOND;
    enum outcome outcome = chip_outcome(chip, result);
    // Which of the two errors stands for giving up depends on libnfc's version.
    if (chip->model == READER_MODEL_ACR122U && outcome == OUTCOME_NO_PEER &&
        (result == NFC_EIO || result == NFC_ETIMEOUT)) {
        chip->card_loss = slow || result == NFC_ETIMEOUT ? CARD_LOSS_TOO_SLOW : CARD_LOSS_TOO_LONG;
        chip->out_of_step = true; // the card's answer, or the rest of it, may yet come
    }
    return outcome;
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
        int64_t began = g_get_monotonic_time();
        int result =
            chip_command(chip, writer_span(&order), answer, sizeof answer, CARD_SILENCE_MS);
        chip_end_wait();
        if (result < 0)
            return note_failure(chip, result, began);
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

// Each of the two checks is known to miss some cards, so one that answers either is there. As in
// libnfc, only a PN532 makes the second, an R(NAK), and gives a card of type B the identifier 1.
enum outcome card_check_presence(struct chip *chip)
{
    struct span diagnose = OCTETS(DIAGNOSE, DIAGNOSE_PRESENCE);
    struct span nak = chip->card_is_type_b ? OCTETS(IN_COMMUNICATE_THRU, 0xba, 0x01)
                                           : OCTETS(IN_COMMUNICATE_THRU, 0xb2);
    bool pn533 = chip->model == READER_MODEL_PN53X_USB;
    uint8_t answer[CHIP_BUFFER_SIZE];
    int result = chip_command(chip, diagnose, answer, sizeof answer, PRESENCE_TIMEOUT_MS);
    for (int try = 0; try < PRESENCE_TRIES && result < 0; try++) {
        chip->timed_out |= result == NFC_ETIMEOUT;
        result =
            chip_command(chip, pn533 ? diagnose : nak, answer, sizeof answer, PRESENCE_TIMEOUT_MS);
    }
    enum outcome outcome = chip_outcome(chip, result);
    // A PN533 can be slow to let go of a card that has left.
    if (pn533 && outcome == OUTCOME_NO_PEER)
        chip_command(chip, OCTETS(IN_RELEASE, 0), answer, sizeof answer, RELEASE_TIMEOUT_MS);
    return outcome;
}
