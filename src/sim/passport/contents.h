// What a virtual passport holds: its files, and the passwords that open them.
#pragma once

#include "icao/keys.h"
#include "sim/passport/der.h"
#include "sim/passport/keyring.h"

// The applet's files go by their short identifiers. A data group's is its number.
enum short_id {
    SHORT_ID_DG1 = 1,
    SHORT_ID_DG2,
    SHORT_ID_DG3,
    SHORT_ID_DG4,
    SHORT_ID_DG14 = 14,
    SHORT_ID_DG15,
    SHORT_ID_CARD_ACCESS = 0x1c,
    SHORT_ID_SOD,
    SHORT_ID_COM,
    SHORT_ID_COUNT,
};

// A file's full identifier is this plus its short one.
#define FILE_ID_BASE 0x0100

enum {
    TAG_DG1 = 0x61,
    TAG_MRZ = 0x5f1f,
};

struct contents {
    GByteArray *files[SHORT_ID_COUNT]; // NULL where there is none
    GByteArray *card_access;           // NULL without PACE
    GByteArray *card_security;         // NULL without CAM
    struct keyring keyring;
    char *printed_mrz; // in lines
    struct password mrz, can;
    char *csca_pem; // NULL for a loaded folder
};

// Needs contents_clear even after a failure.
MUST_USE bool contents_fill(struct contents *contents, const struct profile *profile,
                            struct error *error);
void contents_clear(struct contents *contents);
// Writes mrz.txt, can.txt and, if there is a CSCA, csca.pem.
MUST_USE bool contents_export(const struct contents *contents, const char *folder,
                              struct error *error);
