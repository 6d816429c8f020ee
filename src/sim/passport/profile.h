// How a virtual passport behaves, as the command line describes it.
#pragma once

#include "base/error.h"
#include "icao/card-access.h"

#define PROFILE_OFFERS_MAX 16
// id-PACE. One arc for the mapping follows, and one for the cipher.
#define PACE_PREFIX OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x02, 0x02, 0x04)

enum quirk {
    QUIRK_ZERO_SECRET,
    QUIRK_ZERO_PUBLIC_KEY,
    QUIRK_PACE_ONLY,
    QUIRK_BAC_ONLY,
    QUIRK_LISTS_CAM,
    QUIRK_UNKNOWN_ENTRIES,
    QUIRK_NEEDS_PARAMETER_ID,
    QUIRK_LONG_NONCE,
    QUIRK_EXTRA_OBJECTS,
    QUIRK_NO_SELECT_MF,
    QUIRK_SUGGESTS_LENGTH,
    QUIRK_LENGTH_LIMIT,
    QUIRK_DROPS_SESSION,
    QUIRK_SHORT_READS,
    QUIRK_END_OF_FILE_WARNING,
    QUIRK_NO_LE_ZERO,
    QUIRK_EMPTY_READS,
    QUIRK_UNPROTECTED_DATA,
    QUIRK_UNPROTECTED_STATUS,
    QUIRK_BAD_MAC,
    QUIRK_LARGE_FILE,
    QUIRK_SHORT_NUMBER,
    QUIRK_LONG_NUMBER,
    QUIRK_BROKEN_PACE,
    QUIRK_NO_BAC_AFTER_PACE,
    QUIRK_TYPE_B,
    QUIRK_MIFARE,
    QUIRK_BANK_CARD,
    QUIRK_NO_ACCESS_CONTROL,
    QUIRK_STATE_TERMINALS_ONLY,
    QUIRK_BARE_REFUSALS,
    QUIRK_SLOW,
    QUIRK_TAMPERED_DG1,
    QUIRK_WRONG_SIGNATURE,
    QUIRK_INVALID_PUBLIC_KEY,
    QUIRK_ONLY_106,
    QUIRK_NO_FAST_FRAMES,
    QUIRK_NO_LONG_FAST_FRAMES,
    QUIRK_ONLY_212,
    QUIRK_NO_PSL,
    QUIRK_COUNT,
};

struct profile {
    const char *folder; // NULL for the invented holder
    bool quirks[QUIRK_COUNT];
    uint16_t select_mf_status; // with QUIRK_NO_SELECT_MF
    struct pace_offer offers[PROFILE_OFFERS_MAX];
    size_t offer_count;
};

// Takes the values of --passport-dir, --pace and --quirk. Each may be NULL.
MUST_USE bool profile_parse(struct profile *profile, const char *folder, char **pace, char **quirks,
                            struct error *error);
// The names, in indented lines for --help.
char *profile_list_quirks(void);
