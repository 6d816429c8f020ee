// How a virtual passport behaves, as the command line describes it.
#pragma once

#include "base/error.h"
#include "icao/card-access.h"

#define PROFILE_OFFERS_MAX 16
#define PROFILE_KEYS_MAX 4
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
    QUIRK_NO_CIPHER_ENTRY,
    QUIRK_OTHER_VERSIONS,
    QUIRK_3DES_BY_SET_AT,
    QUIRK_NO_LE_IN_MSE,
    QUIRK_NAMED_CURVES,
    QUIRK_STANDARDIZED_KEYS,
    QUIRK_X942_KEYS,
    QUIRK_KEEPS_ZEROS,
    QUIRK_KEYLESS_DG14,
    QUIRK_OFF_CURVE_KEYS,
    QUIRK_UNLISTED_KEYS,
    QUIRK_CUTS_SIGNATURE,
    QUIRK_NO_EXTENDED_AA,
    QUIRK_AA_NEEDS_LE,
    QUIRK_ANSWERS_IN_PIECES,
    QUIRK_ZERO_BEFORE_BLOCK,
    QUIRK_NEGATED_SIGNATURE,
    QUIRK_DER_SIGNATURE,
    QUIRK_UNNAMED_HASH,
    QUIRK_HIDES_CAM,
    QUIRK_NO_CAM_DATA,
    QUIRK_SHORT_CAM_NUMBER,
    QUIRK_NO_CARD_SECURITY,
    QUIRK_SEPARATE_CAM_KEY,
    QUIRK_FORGED_CARD_SECURITY,
    QUIRK_COPY,
    QUIRK_SWAPPED_KEYS,
    QUIRK_WITHHOLDS_KEYS,
    QUIRK_LACKS_KEYS,
    QUIRK_REFUSES_PROOF,
    QUIRK_KEEPS_OLD_KEYS,
    QUIRK_BLUFFS,
    QUIRK_REPLAYS_SIGNATURE,
    QUIRK_COUNT,
};

struct hash_spec {
    const char *name;
    size_t size;
    uint8_t arc; // the last of ECDSA's OID
    uint8_t id;  // in RSA's trailer; 0 for none
};

struct key_spec {
    uint8_t parameter_id;
    unsigned rsa_bits; // in place of that
    // For Chip Authentication.
    const struct block_cipher *cipher;
    uint8_t cipher_arc;
    bool has_id;
    uint16_t id;
    // For Active Authentication.
    const struct hash_spec *hash;
};

struct profile {
    const char *folder; // NULL for the invented holder
    bool quirks[QUIRK_COUNT];
    uint16_t select_mf_status; // with QUIRK_NO_SELECT_MF
    struct pace_offer offers[PROFILE_OFFERS_MAX];
    size_t offer_count;
    struct key_spec agreement[PROFILE_KEYS_MAX];
    size_t agreement_count;
    struct key_spec signing; // without a hash, there is none
};

// Takes the values of --passport-dir, --pace and --quirk. Each may be NULL.
MUST_USE bool profile_parse(struct profile *profile, const char *folder, char **pace, char **quirks,
                            struct error *error);
// Then takes the values of --chip-key, or NULL.
MUST_USE bool profile_add_keys(struct profile *profile, char **specs, struct error *error);
// The names, in indented lines for --help.
char *profile_list_quirks(void);
