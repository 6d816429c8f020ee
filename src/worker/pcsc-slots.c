#include "worker/pcsc-slots.h"

#include <string.h>

#define POLKIT_REMEDY "install 50-nfcsecd-pcsc.rules, or allow it org.debian.pcsc-lite.access_pcsc"

enum {
    COUNT_SHIFT = 16,
};

static bool explain(LONG result, bool connected, struct problem *problem)
{
    bool cut_off = result == SCARD_F_COMM_ERROR || result == SCARD_E_NO_SERVICE;
    if (result == SCARD_E_NO_READERS_AVAILABLE)
        return PROBLEM(problem, PROBLEM_MISSING, "pcscd has no reader; plug one in");
    if (result == SCARD_W_SECURITY_VIOLATION)
        return PROBLEM(problem, PROBLEM_DENIED,
                       "polkit keeps the daemon's user from pcscd; " POLKIT_REMEDY);
    if (connected ? cut_off : result == SCARD_E_NO_SERVICE)
        return PROBLEM(problem, PROBLEM_MISSING,
                       "pcscd is not running; install it, and run \"systemctl start pcscd\"");
    return PROBLEM(problem, PROBLEM_OTHER, "pcscd failed (%s); see \"journalctl -u pcscd\"",
                   pcsc_stringify_error(result));
}

static void slot_free(void *item)
{
    struct slot *slot = item;
    g_free(slot->name);
    g_free(slot);
}

// A reader makes up the ATR of a contactless card (PC/SC part 3, 3.1.3.2.3).
static struct slot_card card_from_atr(struct span atr)
{
    struct cursor cursor = cursor_over(atr);
    struct slot_card card = {0};
    uint8_t format;
    card.contactless = cursor_expect(&cursor, OCTETS(0x3b)) && cursor_u8(&cursor, &format) &&
                       format >> 4 == 8 && cursor_expect(&cursor, OCTETS(0x80, 0x01));
    if (card.contactless &&
        cursor_expect(&cursor, OCTETS(0x80, 0x4f, 0x0c, 0xa0, 0x00, 0x00, 0x03, 0x06)))
        card.verdict = VERDICT_MEMORY_CARD;
    return card;
}

// A reader that has just gone counts as empty.
static void look_at(struct slots *slots, struct slot *slot)
{
    SCARD_READERSTATE now = {.szReader = slot->name, .dwCurrentState = SCARD_STATE_UNAWARE};
    if (SCardGetStatusChange(slots->context, 0, &now, 1) != SCARD_S_SUCCESS)
        now.dwEventState = SCARD_STATE_EMPTY;
    if ((now.dwEventState & (SCARD_STATE_PRESENT | SCARD_STATE_MUTE)) != SCARD_STATE_PRESENT) {
        slot->card = (struct slot_card){0};
    } else if (!slot->card.arrival ||
               now.dwEventState >> COUNT_SHIFT != slot->state >> COUNT_SHIFT) {
        slot->card = card_from_atr(SPAN(now.rgbAtr, MIN(now.cbAtr, sizeof now.rgbAtr)));
        slot->card.arrival = ++slots->arrivals;
    }
    slot->state = now.dwEventState;
}

static struct slot *take_slot(GPtrArray *known, const char *name)
{
    for (unsigned i = 0; i < known->len; i++)
        if (strcmp(((struct slot *)known->pdata[i])->name, name) == 0)
            return g_ptr_array_steal_index(known, i);
    struct slot *slot = g_new0(struct slot, 1);
    slot->name = g_strdup(name);
    return slot;
}

// A card in a contact slot may stay there for ever, and the latest is the one that is meant.
static int by_likelihood(const void *one, const void *other)
{
    const struct slot_card *a = &(*(struct slot *const *)one)->card;
    const struct slot_card *b = &(*(struct slot *const *)other)->card;
    if (a->contactless != b->contactless)
        return b->contactless - a->contactless;
    return (b->arrival > a->arrival) - (b->arrival < a->arrival);
}

bool slots_refresh(struct slots *slots, struct problem *problem)
{
    char *list = NULL;
    DWORD size = SCARD_AUTOALLOCATE;
    LONG result = SCardListReaders(slots->context, NULL, (char *)&list, &size);
    if (result != SCARD_S_SUCCESS)
        return explain(result, true, problem);

    g_autoptr(GPtrArray) known = g_steal_pointer(&slots->all);
    slots->all = g_ptr_array_new_with_free_func(slot_free);
    GString *names = g_string_new("");
    for (const char *name = list; *name; name += strlen(name) + 1) {
        struct slot *slot = take_slot(known, name);
        look_at(slots, slot);
        g_ptr_array_add(slots->all, slot);
        g_string_append_printf(names, "%s%s", name == list ? "" : ", ", name);
    }
    SCardFreeMemory(slots->context, list);
    g_ptr_array_sort(slots->all, by_likelihood);
    g_free(slots->names);
    slots->names = g_string_free(names, false);
    return true;
}

bool slots_open(struct slots *slots, struct problem *problem)
{
    *slots = (struct slots){.all = g_ptr_array_new_with_free_func(slot_free)};
    LONG result = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &slots->context);
    return result == SCARD_S_SUCCESS ? slots_refresh(slots, problem)
                                     : explain(result, false, problem);
}

void slots_close(struct slots *slots)
{
    if (slots->context)
        SCardReleaseContext(slots->context);
    g_ptr_array_unref(slots->all);
    g_free(slots->names);
}
