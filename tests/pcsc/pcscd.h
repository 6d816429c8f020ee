// The real pcscd with vpcd's two virtual readers, in namespaces of the test's own, and the cards
// for them. All results are kept (fixture.h).
#pragma once

#include "document/document.h"
#include "sim/passport/passport.h"

#include <stdatomic.h>
#include <winscard.h>

#define CONTACTLESS_ATR OCTETS(0x3b, 0x80, 0x80, 0x01, 0x01)
#define CONTACT_ATR OCTETS(0x3b, 0x80, 0x01, 0x81)

// Call it first. False, with a note that the test is skipped, if this machine cannot.
bool pcscd_isolate(void);
bool pcscd_knows_polkit(void);
extern const char *pcscd_reader_name; // "Desk", unless it is set before the start
// With `system_bus` it asks the polkit there, and else none.
void pcscd_start(const char *system_bus);
void pcscd_kill(void);
// A daemon with "device = pcsc" and these further flags, which may be NULL.
struct device *pcsc_device_start(const char *const *flags);

struct virtual_card {
    struct profile profile;
    struct passport *passport; // NULL for a card that knows no command
    struct span atr;
    const char *trust_store; // with its CSCA
    atomic_uint commands, resets, power_cuts, longest_command;
    atomic_uint leaves_at; // the command, counted from 1, that it does not stay to answer

    unsigned slot;
    DWORD count_when_laid;
    int socket;
    GThread *thread;
};

// Each takes one value of the simulator's --pace and --quirk, or NULL.
struct virtual_card *passport_card_new(const char *pace, const char *quirk);
struct virtual_card *foreign_card_new(struct span atr);
// These wait until pcscd has noticed. The slots are 0 and 1.
struct virtual_card *card_lay(struct virtual_card *card, unsigned slot);
void card_lift(struct virtual_card *card);

// The test as another program that uses pcscd.
LONG rival_connect(unsigned slot, DWORD sharing, SCARDHANDLE *handle);
