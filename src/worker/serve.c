#include "worker/serve.h"

#include "worker/card.h"
#include "worker/dep.h"
#include "worker/orders.h"
#include "worker/scan.h"

#include <glib.h>

enum {
    PRESENCE_PAUSE_MS = 500,
};

// Each frame is passed on in the turn that the daemon made it for. None is made here or held over.
static enum outcome relay_frames(struct chip *chip, bool initiator)
{
    uint8_t buffer[CHIP_BUFFER_SIZE];
    struct writer received = WRITER_ON(buffer);
    struct message order;
    enum outcome outcome = OUTCOME_DONE;
    while (outcome == OUTCOME_DONE) {
        if (!initiator) {
            outcome = dep_target_receive(chip, &received);
            if (outcome != OUTCOME_DONE)
                break;
            tell(MESSAGE_FRAME, writer_span(&received));
        }
        if (!await_order(&order) || order.type != MESSAGE_FRAME) {
            dep_release(chip, initiator);
            return OUTCOME_NO_PEER;
        }
        outcome = initiator ? dep_initiator_exchange(chip, order.body, &received)
                            : dep_target_send(chip, order.body);
        if (initiator && outcome == OUTCOME_DONE)
            tell(MESSAGE_FRAME, writer_span(&received));
    }
    return outcome;
}

// Looks for a peer in one role, and serves the link if one forms. The field is off afterwards, or
// two readers would jam each other.
static enum outcome try_role(struct chip *chip, const struct search *search, bool initiator)
{
    uint8_t buffer[CHIP_BUFFER_SIZE];
    struct writer activation = WRITER_ON(buffer);
    enum outcome outcome = (initiator ? dep_poll : dep_listen)(chip, search, &activation);
    if (outcome == OUTCOME_DONE) {
        tell(initiator ? MESSAGE_INITIATOR : MESSAGE_TARGET, writer_span(&activation));
        if (relay_frames(chip, initiator) == OUTCOME_BROKEN || port_was_intruded_on(&chip->port))
            return OUTCOME_BROKEN;
        tell(MESSAGE_UNLINKED, SPAN_EMPTY);
    }
    return outcome == OUTCOME_BROKEN || !chip_settle(chip) ? OUTCOME_BROKEN : outcome;
}

static bool is_lost_while_fast(const struct chip *chip, enum outcome outcome)
{
    return outcome == OUTCOME_NO_PEER && chip->card_kbit > KBIT_SLOWEST;
}

// A card that was taken away looks the same at first, but is not found again.
static enum outcome slow_down(struct chip *chip)
{
    enum outcome outcome = card_slow_down(chip);
    if (outcome == OUTCOME_DONE)
        tell(MESSAGE_SLOWED, SPAN_EMPTY);
    return outcome;
}

static enum outcome pass_apdu_on(struct chip *chip, struct span command)
{
    static uint8_t buffer[MESSAGE_BODY_MAX];
    struct writer response = WRITER_ON(buffer);
    enum outcome outcome = card_transmit(chip, command, &response);
    if (outcome == OUTCOME_DONE)
        tell(MESSAGE_APDU, writer_span(&response));
    if (!is_lost_while_fast(chip, outcome))
        return outcome;
    outcome = slow_down(chip);
    if (outcome == OUTCOME_DONE)
        tell(MESSAGE_RESTARTED, OCTETS(true));
    return outcome;
}

static enum outcome reset_card(struct chip *chip)
{
    bool was_fast = chip->card_tempo == TEMPO_FAST;
    enum outcome outcome = card_reset(chip);
    if (outcome == OUTCOME_DONE && was_fast && chip->card_tempo == TEMPO_SLOWED)
        tell(MESSAGE_SLOWED, SPAN_EMPTY);
    if (outcome == OUTCOME_DONE)
        tell(MESSAGE_CARD, SPAN_EMPTY);
    return outcome;
}

// `restarted`: since the last order, so that the next APDU was made for a session that is gone.
static enum outcome obey_for_card(struct chip *chip, bool restarted)
{
    struct message order;
    if (!await_order(&order) || (order.type != MESSAGE_APDU && order.type != MESSAGE_CARD))
        return OUTCOME_NO_PEER;
    if (order.type == MESSAGE_CARD)
        return reset_card(chip);
    if (!restarted)
        return pass_apdu_on(chip, order.body);
    tell(MESSAGE_RESTARTED, OCTETS(false));
    return OUTCOME_DONE;
}

static enum outcome serve_card(struct chip *chip)
{
    tell(MESSAGE_CARD, OCTETS((uint8_t)(chip->card_kbit / KBIT_SLOWEST)));
    if (chip->card_tempo == TEMPO_SLOWED)
        tell(MESSAGE_SLOWED, SPAN_EMPTY);
    enum outcome outcome = OUTCOME_DONE;
    for (bool restarted = false; outcome == OUTCOME_DONE;) {
        if (!orders_pause(PRESENCE_PAUSE_MS)) {
            outcome = obey_for_card(chip, restarted);
            restarted = false;
            continue;
        }
        outcome = card_check_presence(chip);
        if (is_lost_while_fast(chip, outcome)) {
            outcome = slow_down(chip);
            restarted = true;
        }
    }
    return outcome;
}

// Looks for a card, and serves it until it is released or gone. Dropping the field resets it.
static enum outcome try_card(struct chip *chip, bool fast)
{
    chip->card_loss = CARD_LOSS_NONE;
    enum outcome outcome = card_poll(chip, fast);
    bool found = outcome == OUTCOME_DONE;
    if (found)
        outcome = serve_card(chip);
    if (outcome == OUTCOME_BROKEN || (found && port_was_intruded_on(&chip->port)) ||
        !chip_settle(chip))
        return OUTCOME_BROKEN;
    if (found)
        tell(MESSAGE_UNLINKED, OCTETS((uint8_t)chip->card_loss));
    return found ? OUTCOME_DONE : OUTCOME_NO_PEER;
}

static bool search_once(struct chip *chip, const struct search *search)
{
    chip->saw_memory_card = false;
    enum outcome outcome = search->cards ? try_card(chip, search->fast_cards) : OUTCOME_NO_PEER;
    if (search->poll_kbit > 0 && outcome == OUTCOME_NO_PEER && !chip->out_of_step)
        outcome = try_role(chip, search, true);
    if (search->listen_ms > 0 && outcome == OUTCOME_NO_PEER && !chip->out_of_step &&
        !orders_stopping())
        outcome = try_role(chip, search, false);
    if (outcome == OUTCOME_NO_PEER)
        tell(MESSAGE_NOBODY, chip->saw_memory_card ? OCTETS(MISS_MEMORY_CARD) : SPAN_EMPTY);
    return outcome != OUTCOME_BROKEN;
}

static void tell_line(const struct line *line)
{
    uint8_t octets[8];
    struct writer body = WRITER_ON(octets);
    writer_uint(&body, 4, line->baud);
    writer_uint(&body, 4, line->fd >= 0 ? line->safe_baud : 0);
    tell(MESSAGE_LINE, writer_span(&body));
}

static bool step(struct chip *chip, struct span order, struct problem *problem)
{
    struct cursor body = cursor_over(order);
    uint32_t baud;
    enum step_result result = STEP_REFUSED;
    if (cursor_uint(&body, 4, &baud) && !chip_step(chip, baud, &result, problem))
        return false;
    tell(MESSAGE_STEP, OCTETS((uint8_t)result));
    return true;
}

static bool serve(struct chip *chip, struct problem *problem)
{
    struct message order;
    struct search search;
    if (chip->model != READER_MODEL_OTHER)
        tell(MESSAGE_MODEL, OCTETS((uint8_t)chip->model));
    if (chip->line.baud > 0)
        tell_line(&chip->line);
    tell_ready(nfc_device_get_name(chip->device));
    while (await_order(&order)) {
        if (order.type == MESSAGE_STEP && !step(chip, order.body, problem))
            return false;
        // Any other order was for a card that had just been taken away.
        if (order.type != MESSAGE_SEARCH)
            continue;
        if (!search_read(order.body, &search))
            return PROBLEM(problem, PROBLEM_WORKER,
                           "the reader worker got a wrong order; report this");
        if (chip->out_of_step) {
            tell(MESSAGE_REOPEN, SPAN_EMPTY);
            break;
        }
        port_watch(&chip->port);
        if (!search_once(chip, &search)) {
            chip_explain_failure(chip, problem);
            return false;
        }
    }
    return true;
}

void report_devices(void)
{
    orders_start(NULL);
    struct problem problem;
    PROBLEM_SET(&problem, PROBLEM_MISSING,
                "libnfc finds no reader; plug one in, and if it is a serial dongle name its port "
                "with --device or in nfcsecd.conf, such as device = /dev/ttyUSB0");
    g_autoptr(GPtrArray) devices = scan_devices();
    for (unsigned i = 0; i < devices->len; i++)
        tell_text(MESSAGE_DEVICE, devices->pdata[i]);
    if (devices->len == 0)
        tell_problem(&problem);
}

bool serve_chip(const char *device)
{
    struct chip chip;
    struct problem problem;
    orders_start(chip_interrupt);
    bool served = chip_open(&chip, device, &problem) && serve(&chip, &problem);
    if (!served)
        tell_problem(&problem);
    chip_close(&chip);
    return served;
}
