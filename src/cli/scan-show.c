#include "cli/scan-show.h"

enum {
    LABEL_WIDTH = 21,
    DATE_SIZE = 6,
};

// Each table ends with a NULL token.
struct wording {
    const char *token, *text;
};

static const struct wording verdicts[] = {
    {"bad-signature", N_("NOT AUTHENTIC, the signature is not valid")},
    {"altered", N_("NOT AUTHENTIC, the data is not what was signed")},
    {"chip-failed", N_("NOT AUTHENTIC, the chip is a copy or faulty")},
    {"untrusted", N_("the signer is not trusted, so anybody could have made this data")},
    {"partly-authenticated", N_("a trusted issuer signed the holder's data, but not every group")},
    {"genuine", N_("a trusted issuer signed all that was read")},
    {NULL, NULL},
};

static const struct wording chips[] = {
    {"original", N_("it proved that it holds the key that was signed")},
    {"failed", N_("it did not give the proof that the signed data promises")},
    {"unknown", N_("this chip cannot prove itself, so a cloned chip is not detected")},
    {"", N_("not checked, so a cloned chip is not detected")},
    {NULL, NULL},
};

static const struct wording states[] = {
    {"skipped", N_("not asked for: fingerprints and irises are for governments only")},
    {"missing", N_("not on the chip")},
    {"withheld", N_("withheld by the chip")},
    {"too-large", N_("too large to read")},
    {"unreadable", N_("not read: the chip refused it, or gave only a part")},
    {"unverified", N_("not authenticated: there is no valid signature")},
    {"unlisted", N_("not authenticated: the signature does not cover it")},
    {"altered", N_("CHANGED since it was signed")},
    {"vouched", N_("matches the signature")},
    {NULL, NULL},
};

static const struct field {
    const char *name, *label;
    bool is_date;
} fields[] = {
    {"surname", N_("Surname:"), false},
    {"given-names", N_("Given names:"), false},
    {"date-of-birth", N_("Date of birth:"), true},
    {"sex", N_("Sex:"), false},
    {"nationality", N_("Nationality:"), false},
    {"document-code", N_("Document type:"), false},
    {"document-number", N_("Document number:"), false},
    {"issuer", N_("Issuer:"), false},
    {"date-of-expiry", N_("Date of expiry:"), true},
    {"optional-data", N_("Optional data:"), false},
    {"optional-data-2", N_("Optional data:"), false},
};

static const char *words_for(const struct wording *table, const char *token)
{
    for (; table->token; table++)
        if (g_str_equal(table->token, token))
            return _(table->text);
    return token;
}

static bool has_holder(NfcsecReading *reading)
{
    return *nfcsec_reading_get_holder(reading, "format");
}

static void note_oddities(NfcsecDocument *document, NfcsecReading *reading)
{
    const char *wrong = nfcsec_reading_get_wrong_check_digit(reading);
    if (g_str_equal(nfcsec_document_get_access(document), "none"))
        note(_("This chip has no access control: anybody near it can read it, and it has not "
               "checked the MRZ or CAN. Compare its data with the print."));
    if (!nfcsec_reading_get_com_usable(reading))
        note(_("COM is missing or malformed, so only the SOD says which data groups there are."));
    if (!has_holder(reading))
        note(_("DG1 holds no MRZ that can be shown."));
    if (*wrong)
        note(_("The MRZ on the chip has a wrong check digit (%s)."), wrong);
}

static void print_row(const char *label, const char *value)
{
    if (*value)
        print("%s%*s %s", label, (int)MAX(LABEL_WIDTH - g_utf8_strlen(label, -1), 0), "", value);
}

// The MRZ has no century, and a guess would be shown as a fact.
static void print_field(const struct field *field, const char *value)
{
    g_autofree char *date =
        field->is_date && strlen(value) == DATE_SIZE
            ? g_strdup_printf(_("%.2s-%.2s-%.2s (YY-MM-DD)"), value, value + 2, value + 4)
            : NULL;
    print_row(_(field->label), date ? date : value);
}

// The token stays as it is in every language, as the manual and scripts know it.
static void print_finding(const char *label, const struct wording *table, const char *token,
                          const char *detail)
{
    g_autoptr(GString) text = g_string_new(token);
    g_string_append_printf(text, "%s%s", *token ? ": " : "", words_for(table, token));
    if (*detail)
        g_string_append_printf(text, " (%s)", detail);
    print_row(label, text->str);
}

void scan_print(NfcsecDocument *document, NfcsecReading *reading)
{
    note_oddities(document, reading);
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        print_field(&fields[i], nfcsec_reading_get_holder(reading, fields[i].name));
    const char *how = nfcsec_document_get_access(document);
    g_autofree char *access = g_strdup_printf("%s, %s", how, nfcsec_document_get_cipher(document));
    print_row(_("Access:"),
              g_str_equal(how, "none") ? _("none: the chip has no access control") : access);
    g_auto(GStrv) groups = nfcsec_reading_list_groups(reading);
    for (char **group = groups; *group; group++) {
        g_autofree char *label = g_strconcat(*group, ":", NULL);
        print_row(label, words_for(states, nfcsec_reading_get_group_state(reading, *group)));
    }
    print_row(_("Signer:"), nfcsec_reading_get_signer(reading));
    print_row(_("Problem:"), nfcsec_reading_get_problem(reading));
    print_finding(_("Chip:"), chips, nfcsec_reading_get_chip(reading),
                  nfcsec_reading_get_chip_method(reading));
    print_finding(_("Verdict:"), verdicts, nfcsec_reading_get_verdict(reading), "");
    if (nfcsec_reading_get_expired(reading))
        print("%s", _("This document has expired."));
}

static void add_holder(JsonObject *json, NfcsecReading *reading)
{
    if (!has_holder(reading)) {
        json_object_set_null_member(json, "holder");
        return;
    }
    JsonObject *holder = json_object_new();
    json_object_set_object_member(json, "holder", holder);
    json_set_text_or_null(holder, "format", nfcsec_reading_get_holder(reading, "format"));
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autofree char *member = g_strdelimit(g_strdup(fields[i].name), "-", '_');
        json_set_text_or_null(holder, member, nfcsec_reading_get_holder(reading, fields[i].name));
    }
}

void scan_print_json(NfcsecDocument *document, NfcsecReading *reading)
{
    note_oddities(document, reading);
    g_autoptr(JsonObject) json = json_object_new();
    add_holder(json, reading);
    json_set_text_or_null(json, "access", nfcsec_document_get_access(document));
    json_set_text_or_null(json, "cipher", nfcsec_document_get_cipher(document));
    JsonObject *groups = json_object_new();
    json_object_set_object_member(json, "groups", groups);
    g_auto(GStrv) names = nfcsec_reading_list_groups(reading);
    for (char **name = names; *name; name++)
        json_set_text_or_null(groups, *name, nfcsec_reading_get_group_state(reading, *name));
    json_set_text_or_null(json, "portrait", nfcsec_reading_get_portrait_name(reading));
    json_object_set_boolean_member(json, "signature_valid",
                                   nfcsec_reading_get_signature_valid(reading));
    json_object_set_boolean_member(json, "trusted", nfcsec_reading_get_trusted(reading));
    json_set_text_or_null(json, "signer", nfcsec_reading_get_signer(reading));
    json_set_text_or_null(json, "problem", nfcsec_reading_get_problem(reading));
    json_set_text_or_null(json, "verdict", nfcsec_reading_get_verdict(reading));
    json_object_set_boolean_member(json, "clone_checked",
                                   nfcsec_reading_get_clone_checked(reading));
    json_set_text_or_null(json, "chip", nfcsec_reading_get_chip(reading));
    json_set_text_or_null(json, "chip_method", nfcsec_reading_get_chip_method(reading));
    json_object_set_boolean_member(json, "expired", nfcsec_reading_get_expired(reading));
    json_set_text_or_null(json, "wrong_check_digit", nfcsec_reading_get_wrong_check_digit(reading));
    json_object_set_boolean_member(json, "com_usable", nfcsec_reading_get_com_usable(reading));
    print_json(json);
}
