#include "daemon/documents/scan-reply.h"

#include "daemon/documents/scan.h"
#include "icao/data-groups.h"
#include "icao/mrz.h"

static const char *const verdicts[] = {
    [VERDICT_BAD_SIGNATURE] = "bad-signature",
    [VERDICT_ALTERED] = "altered",
    [VERDICT_CHIP_FAILED] = "chip-failed",
    [VERDICT_UNTRUSTED] = "untrusted",
    [VERDICT_PARTLY_AUTHENTICATED] = "partly-authenticated",
    [VERDICT_GENUINE] = "genuine",
};

static const char *const states[] = {
    [GROUP_SKIPPED] = "skipped",       [GROUP_MISSING] = "missing",
    [GROUP_WITHHELD] = "withheld",     [GROUP_TOO_LARGE] = "too-large",
    [GROUP_UNREADABLE] = "unreadable", [GROUP_UNVERIFIED] = "unverified",
    [GROUP_UNLISTED] = "unlisted",     [GROUP_ALTERED] = "altered",
    [GROUP_VOUCHED] = "vouched",
};

static void add_text(sd_bus_message *reply, const char *key, const char *text)
{
    if (text && *text)
        sd_bus_message_append(reply, "{sv}", key, "s", text);
}

static void add_flag(sd_bus_message *reply, const char *key, bool flag)
{
    sd_bus_message_append(reply, "{sv}", key, "b", flag);
}

// `type` is that of a dictionary, such as "a{ss}".
static void open_table(sd_bus_message *reply, const char *key, const char *type)
{
    sd_bus_message_open_container(reply, 'e', "sv");
    sd_bus_message_append(reply, "s", key);
    sd_bus_message_open_container(reply, 'v', type);
    sd_bus_message_open_container(reply, 'a', type + 1);
}

static void close_table(sd_bus_message *reply)
{
    for (int level = 0; level < 3; level++)
        sd_bus_message_close_container(reply);
}

static void add_findings(sd_bus_message *reply, const struct job *job)
{
    const struct scan *scan = job->scan;
    const struct terminal *terminal = &job->document->terminal;
    add_text(reply, "verdict", verdicts[scan->verdict]);
    add_text(reply, "access", access_name(terminal->access));
    add_text(reply, "cipher", job->document->cipher);
    add_flag(reply, "signature-valid", job->verdict.signature_valid);
    add_flag(reply, "trusted", job->verdict.trusted);
    add_text(reply, "signer", job->verdict.signer);
    add_text(reply, "problem", job->verdict.problem);
    add_flag(reply, "clone-checked", scan->chip.state != CHIP_UNKNOWN);
    if (scan->check_chip) {
        add_text(reply, "chip", chip_state_name(scan->chip.state));
        add_text(reply, "chip-method", chip_method_name(scan->chip.method));
    }
    add_flag(reply, "com-usable", scan->com_usable);
    open_table(reply, "groups", "a{ss}");
    for (unsigned number = 1; number <= DATA_GROUPS; number++)
        if (scan->groups[number] != GROUP_ABSENT)
            sd_bus_message_append(reply, "{ss}", document_file_of_group(number).name,
                                  states[scan->groups[number]]);
    close_table(reply);
}

static void add_file(sd_bus_message *reply, const char *name, const struct secret *content)
{
    if (!content)
        return;
    sd_bus_message_open_container(reply, 'e', "say");
    sd_bus_message_append(reply, "s", name);
    sd_bus_message_append_array(reply, 'y', content->data, content->size);
    sd_bus_message_close_container(reply);
}

static void add_files(sd_bus_message *reply, const struct document *document)
{
    open_table(reply, "files", "a{say}");
    add_file(reply, "COM", document->com);
    add_file(reply, "SOD", document->sod);
    for (unsigned number = DATA_GROUPS; number >= 1; number--)
        add_file(reply, document_file_of_group(number).name, document->groups[number]);
    close_table(reply);
}

static void add_portrait(sd_bus_message *reply, const struct secret *dg2)
{
    struct portrait portrait;
    if (!dg2 || !dg2_portrait(secret_span(dg2), &portrait))
        return;
    add_text(reply, "portrait", portrait.format == IMAGE_JPEG ? "portrait.jpg" : "portrait.jp2");
    bus_append_octets_entry(reply, "portrait-data", portrait.image);
}

static void add_holder(sd_bus_message *reply, const struct secret *dg1)
{
    struct mrz mrz;
    WIPE_ON_EXIT(mrz);
    struct error unused;
    AUTO_SECRET *text = dg1_mrz_text(secret_span(dg1));
    bool parsed = text && mrz_parse((const char *)text->data, &mrz, &unused);
    GDate today = {0};
    g_date_set_time_t(&today, time(NULL));
    add_flag(reply, "expired", parsed && mrz_has_expired(&mrz, &today));
    if (!parsed)
        return;
    add_text(reply, "wrong-check-digit", mrz.wrong_field);
    const char *const fields[][2] = {
        {"format", mrz.format},
        {"document-code", mrz.document_code},
        {"issuer", mrz.issuer},
        {"nationality", mrz.nationality},
        {"sex", mrz.sex},
        {"date-of-expiry", mrz.expiry},
        {"date-of-birth", mrz.birth},
        {"document-number", mrz.number},
        {"surname", mrz.surname},
        {"given-names", mrz.given_names},
        {"optional-data", mrz.optional},
        {"optional-data-2", mrz.optional_2},
    };
    open_table(reply, "holder", "a{ss}");
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        if (*fields[i][1])
            sd_bus_message_append(reply, "{ss}", fields[i][0], fields[i][1]);
    close_table(reply);
}

// A message that grows leaves its old block behind, which glibc overwrites for us unless it is
// small. So what is personal comes last.
void scan_reply(struct job *job)
{
    const struct document *document = job->document;
    sd_bus_message *reply = bus_new_reply(job->call->message);
    sd_bus_message_open_container(reply, 'a', "{sv}");
    add_findings(reply, job);
    if (job->scan->with_files)
        add_files(reply, document);
    add_portrait(reply, document->groups[DG_FACE]);
    add_holder(reply, document->groups[DG_MRZ]);
    sd_bus_message_close_container(reply);
    bus_send(reply);
}
