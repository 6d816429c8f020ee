#include "worker/pcsc.h"

#include "worker/orders.h"
#include "worker/pcsc-card.h"

#include <string.h>

enum {
    // A wait inside libpcsclite could be ended only over a new connection, so we ask in turns.
    EAGER_PAUSE_MS = 100,
    IDLE_PAUSE_MS = 400,
    PRESENCE_PAUSE_MS = 250,
    NOTICE_MS = 750, // pcscd looks for a card every 400 ms
};

// One that another program is connected to is not even tried: pcscd would make us wait for the end
// of that program's transaction.
static struct slot *find_candidate(const struct slots *slots)
{
    for (unsigned i = 0; i < slots->all->len; i++) {
        struct slot *slot = slots->all->pdata[i];
        if (slot->card.arrival && !slot_is_held(slot) &&
            g_get_monotonic_time() >= slot->card.retry_at &&
            (slot->card.verdict == VERDICT_NONE || slot->card.verdict == VERDICT_DOCUMENT))
            return slot;
    }
    return NULL;
}

// A card in a contact slot, such as a SIM or a security key, was hardly meant as the document.
static enum miss explain_miss(const struct slots *slots)
{
    for (unsigned i = 0; i < slots->all->len; i++) {
        const struct slot *slot = slots->all->pdata[i];
        if (slot->card.verdict == VERDICT_FORBIDDEN)
            return MISS_FORBIDDEN;
        if (!slot->card.contactless)
            continue;
        if (slot->card.verdict == VERDICT_MEMORY_CARD)
            return MISS_MEMORY_CARD;
        if (slot->card.verdict == VERDICT_FOREIGN)
            return MISS_FOREIGN_CARD;
        if (slot_is_held(slot))
            return MISS_HELD_CARD;
    }
    return MISS_NO_CARD;
}

// ISO/IEC 7816-3 12.1.3
static bool is_extended(struct span command)
{
    return command.size >= 7 && command.data[4] == 0;
}

// If a reset finds the card gone before pcscd has, pcscd may overlook that it comes back.
static bool stays_present(const struct held_card *card)
{
    for (int waited = 0; waited < NOTICE_MS && pcsc_card_is_present(card); waited += EAGER_PAUSE_MS)
        orders_pause(EAGER_PAUSE_MS);
    return pcsc_card_is_present(card);
}

// Sets `too_long` if it seems to be the reader that failed, since the card is still there.
static bool obey_for_card(struct held_card *card, bool *too_long)
{
    static uint8_t buffer[MESSAGE_BODY_MAX];
    struct writer response = WRITER_ON(buffer);
    struct message order;
    if (!await_order(&order) || (order.type != MESSAGE_APDU && order.type != MESSAGE_CARD))
        return false;
    bool done = order.type == MESSAGE_APDU ? pcsc_card_transmit(card, order.body, &response)
                                           : pcsc_card_reset(card);
    if (done)
        tell(order.type, writer_span(&response));
    *too_long = !done && stays_present(card) && is_extended(order.body) && pcsc_card_reset(card);
    return done;
}

// Until the card is released or gone.
static bool serve_card(struct slots *slots, const struct slot *slot, struct held_card *card,
                       struct problem *problem)
{
    bool too_long = false;
    tell(MESSAGE_CARD, strstr(slot->name, "ACR122") ? OCTETS(0, READER_MODEL_ACR122U) : SPAN_EMPTY);
    while (orders_pause(PRESENCE_PAUSE_MS) ? pcsc_card_is_present(card)
                                           : obey_for_card(card, &too_long))
        continue;
    pcsc_card_release(card);
    if (too_long)
        return PROBLEM(problem, PROBLEM_UNSUPPORTED,
                       "the reader \"%.60s\" did not carry an extended APDU; use one that can",
                       slot->name);
    // The card is not to blame if it is pcscd that has gone.
    if (!slots_refresh(slots, problem))
        return false;
    tell(MESSAGE_UNLINKED, SPAN_EMPTY);
    return true;
}

// Tries one card a round, so that several slow ones do not add up to the round's deadline.
static bool search_once(struct slots *slots, const struct search *search, struct problem *problem)
{
    struct slot *slot = search->cards ? find_candidate(slots) : NULL;
    struct held_card card;
    if (slot && pcsc_card_take(slots->context, slot, &card))
        return serve_card(slots, slot, &card, problem);
    uint8_t miss = (uint8_t)(search->cards ? explain_miss(slots) : MISS_NO_CARD);
    orders_pause(MIN(search->listen_ms, search->cards ? EAGER_PAUSE_MS : IDLE_PAUSE_MS));
    tell(MESSAGE_NOBODY, SPAN(&miss, miss != MISS_NO_CARD));
    return true;
}

static bool serve(struct slots *slots, struct problem *problem)
{
    struct message order;
    struct search search;
    g_autofree char *told = g_strdup(slots->names);
    tell_ready(told);
    while (await_order(&order)) {
        // Any other order was for a card that had just been taken away.
        if (order.type != MESSAGE_SEARCH)
            continue;
        if (!search_read(order.body, &search))
            return PROBLEM(problem, PROBLEM_WORKER,
                           "the reader worker got a wrong order; report this");
        if (!slots_refresh(slots, problem))
            return false;
        if (strcmp(told, slots->names) != 0) {
            g_free(told);
            told = g_strdup(slots->names);
            tell_text(MESSAGE_READY, told);
        }
        if (!search_once(slots, &search, problem))
            return false;
    }
    return true;
}

bool serve_pcsc(void)
{
    struct slots slots;
    struct problem problem;
    orders_start(NULL);
    bool served = slots_open(&slots, &problem) && serve(&slots, &problem);
    if (!served)
        tell_problem(&problem);
    slots_close(&slots);
    return served;
}
