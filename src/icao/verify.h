// Passive authentication (ICAO 9303-11 5.1): whether a state signed the data. It cannot tell a chip
// from a clone of it.
#pragma once

#include "icao/files.h"

#include <glib.h>

struct verdict {
    bool signature_valid;
    bool trusted; // the signature is valid, and its signer is trusted as chain.h says
    bool vouched[DATA_GROUPS + 1]; // the SOD lists the group's hash, and it matches
    char signer[256];              // printable, as is the next
    char problem[512];             // empty only if all is well
    char unloaded[256];            // as in chain.h; it is no finding about the document
    bool undecided;   // our OpenSSL failed, so `problem` is no finding about the document
    char lacking[64]; // if undecided for want of an algorithm: which. `problem` then explains it
};

// `groups` go by number, with NULL data where unread. `trust_store` is a folder. It reads files and
// keeps no state, so it suits a background thread.
void passive_authenticate(struct span sod, const struct span groups[DATA_GROUPS + 1],
                          const char *trust_store, struct verdict *verdict);

// The same for EF.CardSecurity. Returns its SecurityInfos if the signature is valid, and else NULL;
// `verdict` says whether the signer is trusted. `dg1` names the state, and has NULL data if unread.
MUST_USE GBytes *card_security_authenticate(struct span file, struct span dg1,
                                            const char *trust_store, struct verdict *verdict);

// The groups that the SOD has a hash of, as far as it can be read. Nothing is verified.
void sod_list_groups(struct span sod, bool listed[DATA_GROUPS + 1]);
