// A chip whose cryptography is all OpenPACE's. Only the framing is written here.
#pragma once

#include "icao/apdu.h"

struct chip {
    struct span card_access;
    const char *password;
    bool by_mrz;      // the password is a TD1 zone on one line, else a CAN
    struct span file; // what any file in the applet holds

    struct eac_ctx *eac;
    struct span terminal_key;
    bool secure;
};

struct card chip_start(struct chip *chip);
void chip_stop(struct chip *chip);
