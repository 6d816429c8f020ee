#include "daemon/documents/fetching.h"

#include "daemon/core/background.h"
#include "daemon/core/log.h"
#include "icao/reading.h"

struct step {
    struct job *job;
    struct document_file file; // the job may have gone on to the next
    uint32_t done, total;
};

static void signal_progress(void *user)
{
    g_autofree struct step *step = user;
    object_signal(step->job->document->object, "Progress", "suu", step->file.name, step->done,
                  step->total);
}

static bool report_progress(void *user, size_t done, size_t total)
{
    struct job *job = user;
    struct step step = {job, job->file, (uint32_t)done, (uint32_t)total};
    background_post(signal_progress, g_memdup2(&step, sizeof step));
    return !job->given_up;
}

// A chip that gives two different contents for one group gets neither vouched for.
static void remember(struct secret **kept, const struct secret *content)
{
    if (!*kept)
        *kept = secret_copy(secret_span(content));
    else if ((*kept)->size != content->size ||
             memcmp((*kept)->data, content->data, content->size) != 0)
        (*kept)->size = 0;
}

bool document_fetch_named(struct job *job)
{
    struct document *document = job->document;
    secret_clear(&job->octets);
    job->octets = reading_fetch(&document->terminal, &job->file,
                                &(struct progress){report_progress, job}, &job->error);
    unsigned group = document_file_group(job->file.id);
    if (job->octets && (group || job->file.id == FILE_SOD))
        remember(group ? &document->groups[group] : &document->sod, job->octets);
    if (job->octets && job->file.id == FILE_COM)
        remember(&document->com, job->octets);
    return job->octets != NULL;
}

bool document_fetch(struct job *job, uint16_t id)
{
    job->file = document_file_of(id);
    return document_fetch_named(job);
}

// The file may be a revocation list, which no verdict would miss.
static void warn_of_store(struct job *job)
{
    static struct log_topic topic;
    if (!job->verdict.unloaded[0] || job->document->warned_of_store)
        return;
    job->document->warned_of_store = true;
    struct error problem;
    error_format(&problem, ERROR_FAILED, "the trust store is used without %s",
                 job->verdict.unloaded);
    log_problem(&topic, &problem);
}

bool document_verify(struct job *job)
{
    const struct document *document = job->document;
    if (!document->sod && !document_fetch(job, FILE_SOD))
        return false;
    struct span groups[DATA_GROUPS + 1] = {0};
    for (size_t i = 1; i <= DATA_GROUPS; i++) {
        job->was_read[i] = document->groups[i] != NULL;
        if (document->groups[i])
            groups[i] = secret_span(document->groups[i]);
    }
    passive_authenticate(secret_span(document->sod), groups, job->trust_store, &job->verdict);
    warn_of_store(job);
    if (job->verdict.lacking[0])
        return FAIL(&job->error, ERROR_FAILED, "%s", job->verdict.problem);
    return !job->verdict.undecided || OPENSSL_FAULT(&job->error);
}
