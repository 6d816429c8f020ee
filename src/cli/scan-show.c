#include "cli/scan-show.h"

#include "icao/data-groups.h"
#include "icao/mrz.h"

enum {
    LABEL_WIDTH = 21,
    DATE_SIZE = 6,
};

// The tokens are public.
struct wording {
    const char *token, *text;
};

static const struct wording verdicts[] = {
    [VERDICT_BAD_SIGNATURE] = {"bad-signature", N_("NOT AUTHENTIC: the signature is not valid")},
    [VERDICT_ALTERED] = {"altered", N_("NOT AUTHENTIC: the data is not what was signed")},
    [VERDICT_UNTRUSTED] =
        {"untrusted",
         N_("not verified: the signer is not trusted, so anybody could have made this data")},
    [VERDICT_PARTLY_AUTHENTICATED] = {"partly-authenticated",
                                      N_("partly authenticated: a trusted issuer signed the "
                                         "holder's data, but not every group")},
    [VERDICT_GENUINE] = {"genuine", N_("genuine: a trusted issuer signed all that was read")},
};

static const struct wording states[] = {
    [GROUP_SKIPPED] = {"skipped",
                       N_("not asked for: fingerprints and irises are for governments only")},
    [GROUP_MISSING] = {"missing", N_("not on the chip")},
    [GROUP_WITHHELD] = {"withheld", N_("withheld by the chip")},
    [GROUP_TOO_LARGE] = {"too-large", N_("too large to read")},
    [GROUP_UNVERIFIED] = {"unverified", N_("not authenticated: there is no valid signature")},
    [GROUP_UNLISTED] = {"unlisted", N_("not authenticated: the signature does not cover it")},
    [GROUP_ALTERED] = {"altered", N_("CHANGED since it was signed")},
    [GROUP_VOUCHED] = {"vouched", N_("matches the signature")},
};

static const struct field {
    const char *member, *label;
    size_t offset;
    bool is_date;
} fields[] = {
    {"surname", N_("Surname:"), offsetof(struct mrz, surname), false},
    {"given_names", N_("Given names:"), offsetof(struct mrz, given_names), false},
    {"date_of_birth", N_("Date of birth:"), offsetof(struct mrz, birth), true},
    {"sex", N_("Sex:"), offsetof(struct mrz, sex), false},
    {"nationality", N_("Nationality:"), offsetof(struct mrz, nationality), false},
    {"document_code", N_("Document type:"), offsetof(struct mrz, document_code), false},
    {"document_number", N_("Document number:"), offsetof(struct mrz, number), false},
    {"issuer", N_("Issuer:"), offsetof(struct mrz, issuer), false},
    {"date_of_expiry", N_("Date of expiry:"), offsetof(struct mrz, expiry), true},
    {"optional_data", N_("Optional data:"), offsetof(struct mrz, optional), false},
    {"optional_data_2", N_("Optional data:"), offsetof(struct mrz, optional_2), false},
};

static const char *value_of(const struct field *field, const struct mrz *mrz)
{
    return (const char *)mrz + field->offset;
}

static bool read_holder(const struct scan *scan, struct mrz *mrz)
{
    struct error problem;
    AUTO_SECRET *text = dg1_mrz_text(bytes_span(scan->groups[1].content));
    if (!text || !mrz_parse((const char *)text->data, mrz, &problem)) {
        note(_("DG1 holds no MRZ that can be shown."));
        return false;
    }
    if (mrz->wrong_field)
        note(_("The MRZ on the chip has a wrong check digit (%s)."), mrz->wrong_field);
    return true;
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

void scan_print(const struct scan *scan)
{
    struct mrz mrz;
    WIPE_ON_EXIT(mrz);
    if (read_holder(scan, &mrz))
        for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
            print_field(&fields[i], value_of(&fields[i], &mrz));
    g_autofree char *access = g_strdup_printf("%s, %s", scan->access, scan->cipher);
    print_row(_("Access:"), access);
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        g_autofree char *label = g_strconcat(group_file(number).name, ":", NULL);
        if (scan->groups[number].state != GROUP_ABSENT)
            print_row(label, _(states[scan->groups[number].state].text));
    }
    print_row(_("Signer:"), nfcsec_report_get_signer(scan->report));
    print_row(_("Problem:"), nfcsec_report_get_problem(scan->report));
    print_row(_("Verdict:"), _(verdicts[scan->verdict].text));
    print("%s", _("This checks the data, not the chip: a cloned chip is not detected."));
}

static void add_holder(JsonObject *json, const struct scan *scan)
{
    struct mrz mrz;
    WIPE_ON_EXIT(mrz);
    if (!read_holder(scan, &mrz)) {
        json_object_set_null_member(json, "holder");
        return;
    }
    JsonObject *holder = json_object_new();
    json_object_set_object_member(json, "holder", holder);
    json_set_text_or_null(holder, "format", mrz.format);
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        json_set_text_or_null(holder, fields[i].member, value_of(&fields[i], &mrz));
}

void scan_print_json(const struct scan *scan)
{
    NfcsecReport *report = scan->report;
    g_autoptr(JsonObject) json = json_object_new();
    add_holder(json, scan);
    json_set_text_or_null(json, "access", scan->access);
    json_set_text_or_null(json, "cipher", scan->cipher);
    JsonObject *groups = json_object_new();
    json_object_set_object_member(json, "groups", groups);
    for (unsigned number = 1; number <= DATA_GROUPS; number++)
        if (scan->groups[number].state != GROUP_ABSENT)
            json_set_text_or_null(groups, group_file(number).name,
                                  states[scan->groups[number].state].token);
    struct span image;
    json_set_text_or_null(json, "portrait", scan_portrait(scan, &image));
    json_object_set_boolean_member(json, "signature_valid",
                                   nfcsec_report_get_signature_valid(report));
    json_object_set_boolean_member(json, "trusted", nfcsec_report_get_trusted(report));
    json_set_text_or_null(json, "signer", nfcsec_report_get_signer(report));
    json_set_text_or_null(json, "problem", nfcsec_report_get_problem(report));
    json_set_text_or_null(json, "verdict", verdicts[scan->verdict].token);
    json_object_set_boolean_member(json, "clone_checked", false);
    print_json(json);
}
