#include "sim/passport/profile.h"

#define DEFAULT_PACE "gm:aes-128:13"
#define DEFAULT_SELECT_MF_STATUS 0x6a86
#define PARAMETERS_P224 10
#define MAPPING_CAM 6
#define HELP_WIDTH 78

static const char *const quirk_names[QUIRK_COUNT] = {
    [QUIRK_ZERO_SECRET] = "zero-secret",
    [QUIRK_ZERO_PUBLIC_KEY] = "zero-public-key",
    [QUIRK_PACE_ONLY] = "pace-only",
    [QUIRK_BAC_ONLY] = "bac-only",
    [QUIRK_LISTS_CAM] = "lists-cam",
    [QUIRK_UNKNOWN_ENTRIES] = "unknown-entries",
    [QUIRK_NEEDS_PARAMETER_ID] = "needs-parameter-id",
    [QUIRK_LONG_NONCE] = "long-nonce",
    [QUIRK_EXTRA_OBJECTS] = "extra-objects",
    [QUIRK_NO_SELECT_MF] = "no-select-mf",
    [QUIRK_SUGGESTS_LENGTH] = "suggests-length",
    [QUIRK_LENGTH_LIMIT] = "length-limit",
    [QUIRK_DROPS_SESSION] = "drops-session",
    [QUIRK_SHORT_READS] = "short-reads",
    [QUIRK_END_OF_FILE_WARNING] = "end-of-file-warning",
    [QUIRK_NO_LE_ZERO] = "no-le-zero",
    [QUIRK_EMPTY_READS] = "empty-reads",
    [QUIRK_UNPROTECTED_DATA] = "unprotected-data",
    [QUIRK_UNPROTECTED_STATUS] = "unprotected-status",
    [QUIRK_BAD_MAC] = "bad-mac",
    [QUIRK_LARGE_FILE] = "large-file",
    [QUIRK_SHORT_NUMBER] = "short-number",
    [QUIRK_LONG_NUMBER] = "long-number",
    [QUIRK_BROKEN_PACE] = "broken-pace",
    [QUIRK_NO_BAC_AFTER_PACE] = "no-bac-after-pace",
    [QUIRK_TYPE_B] = "type-b",
    [QUIRK_MIFARE] = "mifare",
    [QUIRK_BANK_CARD] = "bank-card",
    [QUIRK_NO_ACCESS_CONTROL] = "no-access-control",
    [QUIRK_STATE_TERMINALS_ONLY] = "state-terminals-only",
    [QUIRK_BARE_REFUSALS] = "bare-refusals",
    [QUIRK_SLOW] = "slow",
    [QUIRK_TAMPERED_DG1] = "tampered-dg1",
    [QUIRK_WRONG_SIGNATURE] = "wrong-signature",
    [QUIRK_INVALID_PUBLIC_KEY] = "invalid-public-key",
    [QUIRK_ONLY_106] = "only-106",
    [QUIRK_NO_FAST_FRAMES] = "no-fast-frames",
    [QUIRK_NO_LONG_FAST_FRAMES] = "no-long-fast-frames",
    [QUIRK_ONLY_212] = "only-212",
    [QUIRK_NO_PSL] = "no-psl",
    [QUIRK_NO_CIPHER_ENTRY] = "no-cipher-entry",
    [QUIRK_OTHER_VERSIONS] = "other-versions",
    [QUIRK_3DES_BY_SET_AT] = "3des-by-set-at",
    [QUIRK_NO_LE_IN_MSE] = "no-le-in-mse",
    [QUIRK_NAMED_CURVES] = "named-curves",
    [QUIRK_STANDARDIZED_KEYS] = "standardized-keys",
    [QUIRK_X942_KEYS] = "x942-keys",
    [QUIRK_KEEPS_ZEROS] = "keeps-zeros",
    [QUIRK_KEYLESS_DG14] = "keyless-dg14",
    [QUIRK_OFF_CURVE_KEYS] = "off-curve-keys",
    [QUIRK_UNLISTED_KEYS] = "unlisted-keys",
    [QUIRK_CUTS_SIGNATURE] = "cuts-signature",
    [QUIRK_NO_EXTENDED_AA] = "no-extended-aa",
    [QUIRK_AA_NEEDS_LE] = "aa-needs-le",
    [QUIRK_ANSWERS_IN_PIECES] = "answers-in-pieces",
    [QUIRK_ZERO_BEFORE_BLOCK] = "zero-before-block",
    [QUIRK_NEGATED_SIGNATURE] = "negated-signature",
    [QUIRK_DER_SIGNATURE] = "der-signature",
    [QUIRK_UNNAMED_HASH] = "unnamed-hash",
    [QUIRK_HIDES_CAM] = "hides-cam",
    [QUIRK_NO_CAM_DATA] = "no-cam-data",
    [QUIRK_SHORT_CAM_NUMBER] = "short-cam-number",
    [QUIRK_NO_CARD_SECURITY] = "no-card-security",
    [QUIRK_SEPARATE_CAM_KEY] = "separate-cam-key",
    [QUIRK_FORGED_CARD_SECURITY] = "forged-card-security",
    [QUIRK_COPY] = "copy",
    [QUIRK_SWAPPED_KEYS] = "swapped-keys",
    [QUIRK_WITHHOLDS_KEYS] = "withholds-keys",
    [QUIRK_LACKS_KEYS] = "lacks-keys",
    [QUIRK_REFUSES_PROOF] = "refuses-proof",
    [QUIRK_KEEPS_OLD_KEYS] = "keeps-old-keys",
    [QUIRK_BLUFFS] = "bluffs",
    [QUIRK_REPLAYS_SIGNATURE] = "replays-signature",
};

char *profile_list_quirks(void)
{
    GString *list = g_string_new("");
    size_t column = HELP_WIDTH;
    for (size_t i = 0; i < QUIRK_COUNT; i++) {
        size_t width = 1 + strlen(quirk_names[i]);
        if (column + width > HELP_WIDTH) {
            g_string_append(list, "\n ");
            column = 1;
        }
        g_string_append_printf(list, " %s", quirk_names[i]);
        column += width;
    }
    return g_string_free(list, FALSE);
}

static bool add_quirk(struct profile *profile, char *name, struct error *error)
{
    char *value = strchr(name, '=');
    if (value)
        *value++ = '\0';
    size_t quirk = 0;
    while (quirk < QUIRK_COUNT && g_ascii_strcasecmp(g_strstrip(name), quirk_names[quirk]) != 0)
        quirk++;
    if (quirk == QUIRK_COUNT)
        return FAIL(error, ERROR_INVALID_ARGUMENT, "unknown quirk '%.60s'. --help lists them",
                    name);
    profile->quirks[quirk] = true;
    if (!value)
        return true;
    guint64 status;
    if (quirk != QUIRK_NO_SELECT_MF ||
        !g_ascii_string_to_unsigned(g_strstrip(value), 16, 0x6400, 0x6fff, &status, NULL))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "%s cannot have the value '%.20s'. Only no-select-mf takes one: a status word "
                    "from 6400 to 6FFF",
                    name, value);
    profile->select_mf_status = (uint16_t)status;
    return true;
}

static bool add_quirks(struct profile *profile, const char *list, struct error *error)
{
    g_auto(GStrv) names = g_strsplit(list, ",", -1);
    for (char **name = names; *name; name++)
        if (*g_strstrip(*name) != '\0' && !add_quirk(profile, *name, error))
            return false;
    return true;
}

// The last arc of the protocol's OID (ICAO 9303-11 9.2.1), or 0.
static uint8_t find_cipher(const char *name, const struct block_cipher **cipher)
{
    static const struct block_cipher *const ciphers[] = {&cipher_3des, &cipher_aes128,
                                                         &cipher_aes192, &cipher_aes256};
    for (size_t i = 0; i < G_N_ELEMENTS(ciphers); i++) {
        *cipher = ciphers[i];
        if (strcmp(name, ciphers[i]->name) == 0)
            return (uint8_t)(i + 1);
    }
    return 0;
}

static bool refuse_offer(const char *spec, const char *remedy, struct error *error)
{
    return FAIL(error, ERROR_INVALID_ARGUMENT, "--pace cannot be '%.60s'. %s", spec, remedy);
}

static bool add_offer(struct profile *profile, const char *spec, struct error *error)
{
    if (profile->offer_count == PROFILE_OFFERS_MAX)
        return FAIL(error, ERROR_INVALID_ARGUMENT, "give --pace at most %d times",
                    PROFILE_OFFERS_MAX);
    g_autofree char *lower = g_ascii_strdown(spec, -1);
    g_auto(GStrv) parts = g_strsplit(lower, ":", -1);
    if (g_strv_length(parts) != 3)
        return refuse_offer(spec, "Give MAPPING:CIPHER:PARAMETERS, as in " DEFAULT_PACE, error);

    struct pace_offer *offer = &profile->offers[profile->offer_count++];
    offer->integrated = strcmp(g_strstrip(parts[0]), "im") == 0;
    offer->with_cam = strcmp(parts[0], "cam") == 0;
    if (!offer->integrated && !offer->with_cam && strcmp(parts[0], "gm") != 0)
        return refuse_offer(spec, "The mapping is cam, gm or im", error);
    uint8_t cipher_arc = find_cipher(g_strstrip(parts[1]), &offer->cipher);
    if (cipher_arc == 0)
        return refuse_offer(spec, "The cipher is 3des, aes-128, aes-192 or aes-256", error);
    guint64 id;
    AUTO_GROUP *group =
        g_ascii_string_to_unsigned(g_strstrip(parts[2]), 10, 0, UINT8_MAX, &id, NULL)
            ? pace_group_new((uint8_t)id)
            : NULL;
    if (!group)
        return refuse_offer(spec, "The parameters are 0 to 2 for DH, or 8 to 18 for ECDH", error);
    if (offer->integrated && id == PARAMETERS_P224)
        return refuse_offer(spec, "Integrated Mapping is not defined for P-224; use gm", error);
    if (offer->with_cam && (!group->curve || offer->cipher == &cipher_3des || profile->folder))
        return refuse_offer(spec, "cam needs AES, a curve and the invented holder", error);

    offer->parameter_id = (uint8_t)id;
    struct writer oid = WRITER_ON(offer->oid);
    writer_put(&oid, PACE_PREFIX);
    writer_u8(&oid, offer->with_cam
                        ? MAPPING_CAM
                        : (uint8_t)((offer->integrated ? 3 : 1) + (group->curve ? 1 : 0)));
    writer_u8(&oid, cipher_arc);
    return true;
}

static bool check_combination(const struct profile *profile, struct error *error)
{
    const bool *has = profile->quirks;
    if (has[QUIRK_BAC_ONLY] && (has[QUIRK_PACE_ONLY] || profile->offer_count > 0))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "bac-only excludes pace-only and --pace. Leave one out");
    if (has[QUIRK_SHORT_NUMBER] && has[QUIRK_LONG_NUMBER])
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "short-number excludes long-number. Leave one out");
    if (profile->folder &&
        (has[QUIRK_SHORT_NUMBER] || has[QUIRK_LONG_NUMBER] || has[QUIRK_LARGE_FILE]))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "short-number, long-number and large-file change the invented holder. Leave "
                    "out --passport-dir");
    return true;
}

bool profile_parse(struct profile *profile, const char *folder, char **pace, char **quirks,
                   struct error *error)
{
    *profile = (struct profile){.folder = folder, .select_mf_status = DEFAULT_SELECT_MF_STATUS};
    for (; quirks && *quirks; quirks++)
        if (!add_quirks(profile, *quirks, error))
            return false;
    for (; pace && *pace; pace++)
        if (!add_offer(profile, *pace, error))
            return false;
    return check_combination(profile, error) &&
           (profile->offer_count > 0 || profile->quirks[QUIRK_BAC_ONLY] ||
            profile->quirks[QUIRK_NO_ACCESS_CONTROL] || add_offer(profile, DEFAULT_PACE, error));
}

static bool read_number(const char *text, guint64 min, guint64 max, guint64 *number)
{
    return g_ascii_string_to_unsigned(text, 10, min, max, number, NULL);
}

static bool read_parameters(const char *text, guint64 min, struct key_spec *key)
{
    guint64 id;
    if (!read_number(text, min, UINT8_MAX, &id))
        return false;
    key->parameter_id = (uint8_t)id;
    return pace_group_name(key->parameter_id) != NULL;
}

static bool add_agreement_key(struct profile *profile, char **parts)
{
    struct key_spec key = {.has_id = parts[2] != NULL};
    guint64 id = 0;
    key.cipher_arc = find_cipher(parts[0], &key.cipher);
    if (key.cipher_arc == 0 || !read_parameters(parts[1], 0, &key) ||
        (parts[2] && (parts[3] || !read_number(parts[2], 0, UINT16_MAX, &id))))
        return false;
    key.id = (uint16_t)id;
    profile->agreement[profile->agreement_count++] = key;
    return true;
}

static bool add_signing_key(struct profile *profile, char **parts)
{
    static const struct hash_spec hashes[] = {
        {"sha1", 20, 1, 0},      {"sha224", 28, 2, 0x38}, {"sha256", 32, 3, 0x34},
        {"sha384", 48, 4, 0x36}, {"sha512", 64, 5, 0x35},
    };
    const guint64 first_curve = 8, bits_min = 768, bits_max = 4096;
    struct key_spec *key = &profile->signing;
    guint64 bits = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(hashes); i++)
        if (strcmp(parts[0], hashes[i].name) == 0)
            key->hash = &hashes[i];
    bool known =
        g_str_has_prefix(parts[1], "rsa-")
            ? read_number(parts[1] + strlen("rsa-"), bits_min, bits_max, &bits) && bits % 8 == 0
            : read_parameters(parts[1], first_curve, key);
    key->rsa_bits = (unsigned)bits;
    return known && key->hash && !parts[2];
}

static bool add_key(struct profile *profile, const char *spec, struct error *error)
{
    g_autofree char *lower = g_ascii_strdown(spec, -1);
    g_auto(GStrv) parts = g_strsplit(g_strstrip(lower), ":", -1);
    bool complete = g_strv_length(parts) >= 3;
    bool agrees = complete && strcmp(parts[0], "ca") == 0;
    bool signs = complete && strcmp(parts[0], "aa") == 0;
    if ((agrees && profile->agreement_count == PROFILE_KEYS_MAX) ||
        (signs && profile->signing.hash))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "give --chip-key at most %d times with ca, and once with aa", PROFILE_KEYS_MAX);
    return (agrees && add_agreement_key(profile, parts + 1)) ||
           (signs && add_signing_key(profile, parts + 1)) ||
           FAIL(error, ERROR_INVALID_ARGUMENT,
                "--chip-key cannot be '%.60s'. Give ca:CIPHER:PARAMETERS[:ID], aa:HASH:CURVE or "
                "aa:HASH:rsa-BITS, as in ca:aes-128:13 or aa:sha256:rsa-2048",
                spec);
}

bool profile_add_keys(struct profile *profile, char **specs, struct error *error)
{
    if (specs && *specs && profile->folder)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "--chip-key changes the invented holder. Leave out --passport-dir");
    for (; specs && *specs; specs++)
        if (!add_key(profile, *specs, error))
            return false;
    return true;
}
