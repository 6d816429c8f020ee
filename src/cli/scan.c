#include "cli/scan.h"

#include "icao/data-groups.h"
#include "icao/verify.h"

enum {
    DG_MRZ = 1,
    DG_FACE,
    DG_FINGERS,
    DG_IRISES,
};

void scan_clear(struct scan *scan)
{
    g_clear_pointer(&scan->com, g_bytes_unref);
    g_clear_pointer(&scan->sod, g_bytes_unref);
    for (unsigned number = 1; number <= DATA_GROUPS; number++)
        g_clear_pointer(&scan->groups[number].content, g_bytes_unref);
    g_clear_object(&scan->report);
}

// A file that the chip does not give is no failure, as long as the session goes on.
static bool read_optional(NfcsecDocument *document, const char *name, struct scanned_group *file,
                          GError **error)
{
    g_autoptr(GError) problem = NULL;
    file->content = nfcsec_document_read_file(document, name, interrupt_cancellable(), &problem);
    if (file->content)
        return true;
    if (failure_is(problem, "no-such-file"))
        file->state = GROUP_MISSING;
    else if (failure_is(problem, "access-denied"))
        file->state = GROUP_WITHHELD;
    else if (failure_is(problem, "too-large"))
        file->state = GROUP_TOO_LARGE;
    else
        g_propagate_error(error, g_steal_pointer(&problem));
    return file->state != GROUP_ABSENT;
}

static bool read_needed(NfcsecDocument *document, const char *name, GBytes **content,
                        GError **error)
{
    *content = nfcsec_document_read_file(document, name, interrupt_cancellable(), error);
    return *content != NULL;
}

// A signed portrait is needed, or leaving it out would be a way to pass with another face.
static bool read_groups(struct scan *scan, NfcsecDocument *document, const bool *in_sod,
                        GError **error)
{
    bool in_com[DATA_GROUPS + 1] = {0};
    if (!scan->com || !com_list_groups(bytes_span(scan->com), in_com))
        note(_("COM is missing or malformed, so only the SOD says which data groups there are."));
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        struct scanned_group *group = &scan->groups[number];
        struct document_file file = group_file(number);
        if (number > DG_FACE && !in_com[number] && !in_sod[number])
            continue;
        // Many chips end the session when they are asked for these.
        if (number == DG_FINGERS || number == DG_IRISES)
            group->state = GROUP_SKIPPED;
        else if (number == DG_MRZ || (number == DG_FACE && in_sod[number])
                     ? !read_needed(document, file.name, &group->content, error)
                     : !read_optional(document, file.name, group, error))
            return false;
    }
    return true;
}

static enum group_state judge_group(NfcsecReport *report, unsigned number, bool in_sod)
{
    if (!nfcsec_report_get_signature_valid(report))
        return GROUP_UNVERIFIED;
    if (nfcsec_report_vouches_for(report, group_file(number).name))
        return GROUP_VOUCHED;
    return in_sod ? GROUP_ALTERED : GROUP_UNLISTED;
}

static enum scan_verdict judge(struct scan *scan, const bool *in_sod)
{
    bool altered = false, all_vouched = true;
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        struct scanned_group *group = &scan->groups[number];
        if (!group->content)
            continue;
        group->state = judge_group(scan->report, number, in_sod[number]);
        all_vouched &= group->state == GROUP_VOUCHED;
        altered |=
            group->state == GROUP_ALTERED || (group->state == GROUP_UNLISTED && number <= DG_FACE);
    }
    if (!nfcsec_report_get_signature_valid(scan->report))
        return VERDICT_BAD_SIGNATURE;
    if (altered)
        return VERDICT_ALTERED;
    if (!nfcsec_report_get_trusted(scan->report))
        return VERDICT_UNTRUSTED;
    return all_vouched ? VERDICT_GENUINE : VERDICT_PARTLY_AUTHENTICATED;
}

bool scan_document(struct scan *scan, NfcsecDocument *document, GError **error)
{
    scan->access = nfcsec_document_get_access(document);
    scan->cipher = nfcsec_document_get_cipher(document);
    struct scanned_group com = {0};
    if (!read_optional(document, "COM", &com, error))
        return false;
    scan->com = com.content;
    if (!read_needed(document, "SOD", &scan->sod, error))
        return false;
    // Only the daemon judges the SOD. This tells what to ask for, and why a group fails.
    bool in_sod[DATA_GROUPS + 1] = {0};
    sod_list_groups(bytes_span(scan->sod), in_sod);
    if (!read_groups(scan, document, in_sod, error))
        return false;
    scan->report = nfcsec_document_verify(document, interrupt_cancellable(), error);
    if (scan->report)
        scan->verdict = judge(scan, in_sod);
    return scan->report != NULL;
}

const char *scan_portrait(const struct scan *scan, struct span *image)
{
    GBytes *dg2 = scan->groups[DG_FACE].content;
    struct portrait portrait;
    if (!dg2 || !dg2_portrait(bytes_span(dg2), &portrait))
        return NULL;
    *image = portrait.image;
    return portrait.format == IMAGE_JPEG ? "portrait.jpg" : "portrait.jp2";
}
