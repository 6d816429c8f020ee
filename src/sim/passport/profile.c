#include "sim/passport/profile.h"

#define DEFAULT_PACE "gm:aes-128:13"
#define DEFAULT_SELECT_MF_STATUS 0x6a86
#define PARAMETERS_P224 10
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
    if (!offer->integrated && strcmp(parts[0], "gm") != 0)
        return refuse_offer(spec, "The mapping is gm or im", error);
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

    offer->parameter_id = (uint8_t)id;
    struct writer oid = WRITER_ON(offer->oid);
    writer_put(&oid, PACE_PREFIX);
    writer_u8(&oid, (uint8_t)((offer->integrated ? 3 : 1) + (group->curve ? 1 : 0)));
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
