#include "sim/field.h"

#include "sim/link.h"
#include "sim/timing.h"

#define SAK_DEP 0x40

bool field_add_reader(struct field *field, struct error *error)
{
    g_assert(field->chip_count < FIELD_READERS_MAX);
    struct chip *chip = &field->chips[field->chip_count++];
    return chip_open(chip, field, field->chip_count, error);
}

void field_close(struct field *field)
{
    for (unsigned i = 0; i < field->chip_count; i++)
        link_end(&field->chips[i], "quit");
    for (unsigned i = 0; i < field->chip_count; i++)
        chip_close(&field->chips[i]);
    slot_close(&field->slot);
    trace_close(&field->trace);
}

int64_t field_air_time(const struct field *field, size_t octets, unsigned rate)
{
    return field->realtime ? timing_air(octets, rate) : 0;
}

static bool answers(const struct chip *listener, const struct poll *poll)
{
    const struct listen *listen = &listener->listen;
    if (listener->wait != WAIT_INITIATOR || !listener->in_field || listen->selected_by)
        return false;
    if (poll->kind != POLL_DEP)
        return poll->kind == POLL_TYPE_A;
    if (listen->card_only)
        return false;
    if (poll->active)
        return !listen->passive_only;
    return poll->rate_code > 0 || (listen->sak & SAK_DEP);
}

// The listener's host notices nothing: its chip goes on waiting for an ATR_REQ.
static void select_as_card(struct chip *poller, struct chip *listener)
{
    struct listen *listen = &listener->listen;
    listen->selected_by = poller;
    poller->role = ROLE_INITIATOR;
    struct span found = OCTETS(1, TARGET_NUMBER, listen->atqa[1], listen->atqa[0], listen->sak, 4,
                               UID_RANDOM, listen->uid[0], listen->uid[1], listen->uid[2]);
    chip_answer(poller, field_air_time(poller->field, found.size, RATE_BASE), found);
}

// Searches start here, so that no reader is favoured.
static unsigned random_reader(const struct field *field)
{
    return (unsigned)g_random_int_range(0, (int)field->chip_count);
}

static struct chip *find_listener(const struct chip *poller)
{
    struct field *field = poller->field;
    unsigned rate = RATE_BASE << poller->poll.rate_code;
    unsigned first = random_reader(field);
    for (unsigned i = 0; i < field->chip_count; i++) {
        struct chip *chip = &field->chips[(first + i) % field->chip_count];
        if (answers(chip, &poller->poll) && !fault_loses_frame(poller, rate, false) &&
            !fault_loses_frame(chip, rate, false))
            return chip;
    }
    return NULL;
}

static void serve_polls(struct field *field)
{
    unsigned first = random_reader(field);
    for (unsigned i = 0; i < field->chip_count; i++) {
        struct chip *poller = &field->chips[(first + i) % field->chip_count];
        if (poller->wait != WAIT_TARGET || !poller->in_field)
            continue;
        struct chip *listener = find_listener(poller);
        // If a card and a listening reader both answer, either may win the anticollision.
        if (slot_answers(&field->slot, &poller->poll) && (!listener || g_random_boolean()))
            slot_activate(poller);
        else if (listener && poller->poll.kind == POLL_DEP)
            link_activate(poller, listener);
        else if (listener)
            select_as_card(poller, listener);
    }
}

static void give_up_poll(void *owner)
{
    struct chip *chip = owner;
    const uint8_t no_targets = 0;
    chip_answer(chip, 0, OCTETS(chip->poll.kind == POLL_DEP ? STATUS_TIMEOUT : no_targets));
}

void field_let_go(struct chip *chip, const char *cause)
{
    link_give_up_role(chip, cause);
    slot_release(chip);
    serve_polls(chip->field);
}

void field_insert_card(struct field *field)
{
    field->slot.present = true;
    field->slot.apdus_left = 0;
    serve_polls(field);
}

void field_poll(struct chip *chip, const struct poll *poll)
{
    field_let_go(chip, "new-role");
    chip->poll = *poll;
    chip->wait = WAIT_TARGET;
    uint8_t retries = poll->active ? chip->active_retries : chip->passive_retries;
    if (retries != RETRY_FOR_EVER)
        timer_start(&chip->timer, (retries + 1) * TIMING_SILENCE, give_up_poll);
    serve_polls(chip->field);
}

void field_listen(struct chip *chip, const struct listen *listen)
{
    field_switch_off(chip, "new-role");
    chip->listen = *listen;
    chip->wait = WAIT_INITIATOR;
    chip->port.dozing = true;
    serve_polls(chip->field);
}

static void forget_selections(struct chip *chip)
{
    slot_cut_power(chip);
    chip->listen.selected_by = NULL;
    for (unsigned i = 0; i < chip->field->chip_count; i++) {
        struct listen *listen = &chip->field->chips[i].listen;
        if (listen->selected_by == chip)
            listen->selected_by = NULL;
    }
    serve_polls(chip->field);
}

void field_switch_off(struct chip *chip, const char *cause)
{
    link_give_up_role(chip, cause);
    forget_selections(chip);
}

void field_move(struct chip *chip, bool in_field)
{
    if (chip->in_field == in_field)
        return;
    chip->in_field = in_field;
    link_end(chip, "parted");
    forget_selections(chip);
}

void field_note_exchange(struct field *field)
{
    if (field->exchanges_left == 0 || --field->exchanges_left > 0)
        return;
    for (unsigned i = 0; i < field->chip_count; i++)
        field_move(&field->chips[i], false);
}
