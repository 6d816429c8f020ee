#include "sim/slot.h"

#include "sim/field.h"
#include "sim/passport/passport.h"
#include "sim/timing.h"

#define RATE 106
#define SAK_ISO_14443_4 0x20
#define SAK_MIFARE_CLASSIC 0x08
#define ATQB 0x50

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
    return field_air_time(chip->field, octets, RATE);
}

bool slot_answers(const struct slot *slot, const struct poll *poll)
{
    return slot->present && !slot->holder &&
           poll->kind == (has_quirk(slot->passport, QUIRK_TYPE_B) ? POLL_TYPE_B : POLL_TYPE_A);
}

// Either type announces frames of 256 octets, 106 kbit/s only, and the longest waiting time.
void slot_activate(struct chip *chip)
{
    struct slot *slot = &chip->field->slot;
    slot->holder = chip;
    chip->role = ROLE_INITIATOR;

    uint8_t octets[FRAME_BODY_MAX];
    struct writer found = WRITER_ON(octets);
    writer_put(&found, OCTETS(1, TARGET_NUMBER));
    if (chip->poll.kind == POLL_TYPE_A && has_quirk(slot->passport, QUIRK_MIFARE)) {
        writer_put(&found, OCTETS(0x00, 0x04, SAK_MIFARE_CLASSIC, 4, 0xde, 0xad, 0xbe, 0xef));
    } else if (chip->poll.kind == POLL_TYPE_A) {
        writer_put(&found, OCTETS(0x00, 0x04, SAK_ISO_14443_4, 4, UID_RANDOM));
        writer_uint(&found, 3, slot->serial);
        writer_put(&found, OCTETS(5, 0x78, 0x80, 0xe0, 0x02)); // ATS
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
    chip_answer_in_pieces(chip, array_span(slot->response));
    if (slot->apdus_left > 0 && --slot->apdus_left == 0)
        slot_remove_card(slot);
}

void slot_send(struct chip *chip, struct span piece, bool more)
{
    struct slot *slot = &chip->field->slot;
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
    uint8_t answer[3] = {STATUS_OK};
    memcpy(answer + 1, block.data, block.size);
    answer[1] ^= NAK_BIT;
    chip_answer(chip, 2 * air_time(chip, 0), SPAN(answer, 1 + block.size));
}

void slot_check_presence(struct chip *chip)
{
    chip_answer(chip, 2 * air_time(chip, 0), OCTETS(STATUS_OK));
}
