#include "daemon/documents/scan.h"

#include "daemon/documents/chip-check.h"
#include "daemon/documents/fetching.h"
#include "icao/data-groups.h"

static bool is_wanted(struct job *job)
{
    return !job->given_up || FAIL(&job->error, ERROR_CANCELLED, "the reading was given up");
}

// What an earlier call has read is not read again.
static bool read_needed(struct job *job, uint16_t id, const struct secret *kept)
{
    return kept || (is_wanted(job) && document_fetch(job, id));
}

static enum group_state state_after(enum error_code code)
{
    switch (code) {
    case ERROR_NO_SUCH_FILE:
        return GROUP_MISSING;
    case ERROR_ACCESS_DENIED:
        return GROUP_WITHHELD;
    case ERROR_TOO_LARGE:
        return GROUP_TOO_LARGE;
    case ERROR_PROTOCOL:
    case ERROR_INVALID_STATE: // the session ended over an earlier file, for good
        return GROUP_UNREADABLE;
    default:
        return GROUP_ABSENT;
    }
}

// Nothing that the chip answers here costs the other files. Only a card that has gone does.
static bool read_optional(struct job *job, uint16_t id, const struct secret *kept,
                          enum group_state *state)
{
    struct terminal *terminal = &job->document->terminal;
    bool was_secure = terminal_is_secure(terminal);
    if (read_needed(job, id, kept))
        return true;
    *state = state_after(job->error.code);
    if (*state == GROUP_ABSENT)
        return false;
    return !was_secure || terminal_is_secure(terminal) || terminal_reopen(terminal, &job->error) ||
           state_after(job->error.code) != GROUP_ABSENT;
}

static bool read_group(struct job *job, unsigned number, bool needed)
{
    uint16_t id = document_file_of_group(number).id;
    const struct secret *kept = job->document->groups[number];
    return needed ? read_needed(job, id, kept)
                  : read_optional(job, id, kept, &job->scan->groups[number]);
}

static bool read_lists(struct job *job, bool *in_com)
{
    const struct document *document = job->document;
    enum group_state unused;
    if (!read_optional(job, FILE_COM, document->com, &unused) ||
        !read_needed(job, FILE_SOD, document->sod))
        return false;
    job->scan->com_usable = document->com && com_list_groups(secret_span(document->com), in_com);
    sod_list_groups(secret_span(document->sod), job->scan->in_sod);
    return true;
}

static bool read_further_groups(struct job *job, const bool *in_com)
{
    struct scan *scan = job->scan;
    for (unsigned number = DG_FACE + 1; number <= DATA_GROUPS; number++) {
        if (!in_com[number] && !scan->in_sod[number])
            continue;
        // Many chips end the session when they are asked for these.
        if (number == DG_FINGERS || number == DG_IRISES)
            scan->groups[number] = GROUP_SKIPPED;
        else if (!read_group(job, number, false))
            return false;
    }
    return true;
}

// Before the optional groups, over which a chip may end its session for good.
static bool check_chip(struct job *job)
{
    return !job->scan->check_chip || (is_wanted(job) && document_check_chip(job, &job->scan->chip));
}

static enum group_state judge_group(const struct verdict *signature, unsigned number, bool in_sod)
{
    if (!signature->signature_valid)
        return GROUP_UNVERIFIED;
    if (signature->vouched[number])
        return GROUP_VOUCHED;
    return in_sod ? GROUP_ALTERED : GROUP_UNLISTED;
}

static enum scan_verdict judge(const struct job *job)
{
    struct scan *scan = job->scan;
    bool altered = false, all_vouched = true;
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        if (!job->was_read[number])
            continue;
        enum group_state state = judge_group(&job->verdict, number, scan->in_sod[number]);
        scan->groups[number] = state;
        all_vouched &= state == GROUP_VOUCHED;
        altered |= state == GROUP_ALTERED || (state == GROUP_UNLISTED && number <= DG_FACE);
    }
    if (!job->verdict.signature_valid)
        return VERDICT_BAD_SIGNATURE;
    if (altered)
        return VERDICT_ALTERED;
    if (scan->chip.state == CHIP_FAILED)
        return VERDICT_CHIP_FAILED;
    if (!job->verdict.trusted)
        return VERDICT_UNTRUSTED;
    return all_vouched ? VERDICT_GENUINE : VERDICT_PARTLY_AUTHENTICATED;
}

bool scan_document(struct job *job)
{
    bool in_com[DATA_GROUPS + 1] = {0};
    // A signed portrait is needed, or leaving it out would be a way to pass with another face.
    if (!read_lists(job, in_com) || !read_group(job, DG_MRZ, true) ||
        !read_group(job, DG_FACE, job->scan->in_sod[DG_FACE]) || !check_chip(job) ||
        !read_further_groups(job, in_com) || !document_verify(job))
        return false;
    job->scan->verdict = judge(job);
    return true;
}
