#include "sim/slot.h"

#include "sim/field.h"
#include "sim/passport/passport.h"
#include "sim/timing.h"

#define SAK_ISO_14443_4 0x20
#define SAK_MIFARE_CLASSIC 0x08
#define ATQB 0x50
// In TA of the ATS.
#define SAME_RATE_BOTH_WAYS 0x80
#define RATES_212_AND_424 0x33
#define RATES_212 0x11
// A larger APDU makes a long frame. Those of BAC and of the default PACE are short.
#define SHORT_APDU_MAX 128

// An R-block's first octet, without the bits for its number and for a card identifier.
#define R_BLOCK_MASK 0xf6
#define R_NAK 0xb2
#define NAK_BIT 0x10

void slot_open(struct slot *slot, struct passport *passport)
{
    *slot = (struct slot){
        .passport = passport,
        .serial = g_random_int(),
        .command = g_byte_array_new(),
        .response = g_byte_array_new(),
    };
}

void slot_close(struct slot *slot)
{
    g_clear_pointer(&slot->passport, passport_free);
    g_clear_pointer(&slot->command, g_byte_array_unref);
    g_clear_pointer(&slot->response, g_byte_array_unref);
}

static int64_t air_time(const struct chip *chip, size_t octets)
{
    return field_air_time(chip->field, octets, chip->field->slot.rate);
}

// If the frame is lost, the chip's command ends in a timeout.
static bool gets_through(struct chip *chip, size_t size)
{
    const struct slot *slot = &chip->field->slot;
    bool is_long = size > SHORT_APDU_MAX;
    bool lost = fault_loses_frame(chip, slot->rate, is_long) ||
                (slot->rate > RATE_BASE &&
                 (has_quirk(slot->passport, QUIRK_NO_FAST_FRAMES) ||
                  (is_long && has_quirk(slot->passport, QUIRK_NO_LONG_FAST_FRAMES))));
    if (lost)
        chip_answer_timeout(chip);
    return !lost;
}

static bool offers_higher_rates(const struct passport *passport)
{
    return !has_quirk(passport, QUIRK_ONLY_106) && !has_quirk(passport, QUIRK_TYPE_B) &&
           !has_quirk(passport, QUIRK_MIFARE);
}

bool slot_answers(const struct slot *slot, const struct poll *poll)
{
    return slot->present && !slot->holder &&
           poll->kind == (has_quirk(slot->passport, QUIRK_TYPE_B) ? POLL_TYPE_B : POLL_TYPE_A);
}

// Either type announces frames of 256 octets and the longest waiting time.
void slot_activate(struct chip *chip)
{
    struct slot *slot = &chip->field->slot;
    slot->holder = chip;
    slot->rate = RATE_BASE;
    slot->rate_is_final = false;
    chip->role = ROLE_INITIATOR;

    uint8_t octets[FRAME_BODY_MAX];
    struct writer found = WRITER_ON(octets);
    writer_put(&found, OCTETS(1, TARGET_NUMBER));
    if (chip->poll.kind == POLL_TYPE_A && has_quirk(slot->passport, QUIRK_MIFARE)) {
        writer_put(&found, OCTETS(0x00, 0x04, SAK_MIFARE_CLASSIC, 4, 0xde, 0xad, 0xbe, 0xef));
    } else if (chip->poll.kind == POLL_TYPE_A) {
        writer_put(&found, OCTETS(0x00, 0x04, SAK_ISO_14443_4, 4, UID_RANDOM));
        writer_uint(&found, 3, slot->serial);
        uint8_t rates = offers_higher_rates(slot->passport) ? RATES_212_AND_424 : 0;
        if (has_quirk(slot->passport, QUIRK_ONLY_212))
            rates &= RATES_212;
        writer_put(&found, OCTETS(5, 0x78, SAME_RATE_BOTH_WAYS | rates, 0xe0, 0x02)); // ATS
    } else {
        writer_u8(&found, ATQB);
        writer_uint(&found, 4, slot->serial);
        writer_put(&found, OCTETS(0xe1, 0, 0, 0));    // the family of travel documents
        writer_put(&found, OCTETS(0x80, 0x81, 0xe1)); // protocol information
        writer_put(&found, OCTETS(1, 0));             // the answer to ATTRIB
    }
    chip_answer(chip, 2 * air_time(chip, found.size), writer_span(&found));
}

bool slot_is_held_by(const struct chip *chip)
{
    return chip->field->slot.holder == chip;
}

void slot_release(struct chip *chip)
{
    struct slot *slot = &chip->field->slot;
    if (slot->holder != chip)
        return;
    slot->holder = NULL;
    passport_reset(slot->passport);
    g_byte_array_set_size(slot->command, 0);
    if (chip->wait == WAIT_LINK)
        chip_answer_timeout(chip);
}

void slot_cut_power(struct chip *chip)
{
    struct slot *slot = &chip->field->slot;
    slot_release(chip);
    if (!slot->holder)
        slot->serial = g_random_int();
}

void slot_remove_card(struct slot *slot)
{
    slot->present = false;
    slot->apdus_left = 0;
    if (slot->holder)
        slot_cut_power(slot->holder);
}

static void on_response_arrived(void *owner)
{
    struct chip *chip = owner;
    struct slot *slot = &chip->field->slot;
    if (gets_through(chip, slot->response->len))
        chip_answer_in_pieces(chip, array_span(slot->response));
    if (slot->apdus_left > 0 && --slot->apdus_left == 0)
        slot_remove_card(slot);
}

void slot_send(struct chip *chip, struct span piece, bool more)
{
    struct slot *slot = &chip->field->slot;
    slot->rate_is_final = true;
    if (!gets_through(chip, piece.size))
        return;
    // Once it is too long for an APDU the card will refuse it, so the rest need not be kept.
    if (slot->command->len <= APDU_MAX)
        array_put(slot->command, piece);
    int64_t delay = air_time(chip, piece.size);
    if (more) {
        chip_answer(chip, delay + air_time(chip, 0), OCTETS(STATUS_OK));
        return;
    }
    g_byte_array_set_size(slot->response, 0);
    struct span command = array_span(slot->command);
    delay += passport_process(slot->passport, command, slot->response) * MILLISECOND;
    trace_apdu(&chip->field->trace, chip->number, command, array_span(slot->response));
    g_byte_array_set_size(slot->command, 0);
    chip->wait = WAIT_LINK;
    timer_start(&chip->timer, delay + air_time(chip, slot->response->len), on_response_arrived);
}

// Of all raw blocks the card knows only R(NAK), which readers send to see whether it is there.
void slot_send_raw(struct chip *chip, struct span block)
{
    if (block.size < 1 || block.size > 2 || (block.data[0] & R_BLOCK_MASK) != R_NAK) {
        chip_answer_timeout(chip);
        return;
    }
    chip->field->slot.rate_is_final = true;
    if (!gets_through(chip, block.size))
        return;
    uint8_t answer[3] = {STATUS_OK};
    memcpy(answer + 1, block.data, block.size);
    answer[1] ^= NAK_BIT;
    chip_answer(chip, 2 * air_time(chip, 0), SPAN(answer, 1 + block.size));
}

// PPS travels at the old rate. A card takes it only as the first frame after its ATS.
void slot_change_rate(struct chip *chip, unsigned rate)
{
    struct slot *slot = &chip->field->slot;
    if (slot->rate_is_final || has_quirk(slot->passport, QUIRK_NO_PSL) ||
        (rate > 2 * RATE_BASE && has_quirk(slot->passport, QUIRK_ONLY_212)) ||
        (rate > RATE_BASE && !offers_higher_rates(slot->passport))) {
        chip_answer_timeout(chip);
        return;
    }
    trace_card_rate(&chip->field->trace, chip->number, rate);
    chip_answer(chip, 2 * air_time(chip, 0), OCTETS(STATUS_OK));
    slot->rate = rate;
    slot->rate_is_final = true;
}

void slot_check_presence(struct chip *chip)
{
    chip->field->slot.rate_is_final = true;
    if (gets_through(chip, 0))
        chip_answer(chip, 2 * air_time(chip, 0), OCTETS(STATUS_OK));
}
