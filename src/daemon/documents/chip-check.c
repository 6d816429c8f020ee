#include "daemon/documents/chip-check.h"

#include "daemon/documents/fetching.h"
#include "icao/signed-data.h"
#include "icao/tlv.h"

enum {
    TAG_SOD = 0x77,
    DG_CHIP_KEYS = 14,
    DG_ACTIVE_KEY = 15,
};

static bool is_chips_doing(const struct error *error)
{
    return error->code == ERROR_PROTOCOL || error->code == ERROR_ACCESS_DENIED ||
           error->code == ERROR_NO_SUCH_FILE || error->code == ERROR_TOO_LARGE;
}

// A copy does not escape its result by refusing to be opened again.
static bool reopen(struct job *job)
{
    return terminal_reopen(&job->document->terminal, &job->error) || is_chips_doing(&job->error);
}

// True also if the chip withholds it.
static bool ask_for_group(struct job *job, unsigned number)
{
    const struct terminal *terminal = &job->document->terminal;
    if (job->document->groups[number] || !terminal_is_secure(terminal) ||
        document_fetch(job, (uint16_t)(FILE_DG1 + number - 1)))
        return true;
    return is_chips_doing(&job->error) && (terminal_is_secure(terminal) || reopen(job));
}

static struct span vouched_group(const struct job *job, unsigned number)
{
    return job->verdict.vouched[number] ? secret_span(job->document->groups[number]) : SPAN_EMPTY;
}

static X509 *signer_of(CMS_ContentInfo *cms)
{
    return cms && signed_data_is_intact(cms) ? signed_data_signer(cms) : NULL;
}

// By their keys, since anybody can take a signer's name.
static bool have_same_signer(struct span sod, struct span card_security)
{
    struct span envelope, content;
    if (!tlv_find(sod, TAG_SOD, &envelope))
        return false;
    g_autoptr(CMS_ContentInfo) first = signed_data_parse(envelope, NULL, &content);
    g_autoptr(CMS_ContentInfo) second = signed_data_parse(card_security, NULL, &content);
    const X509 *a = signer_of(first), *b = signer_of(second);
    return a && b && X509_PUBKEY_eq(X509_get_X509_PUBKEY(a), X509_get_X509_PUBKEY(b)) == 1;
}

static bool ask_for_proof(struct job *job, struct chip_result *result)
{
    struct document *document = job->document;
    const struct secret *file = document->terminal.card_security, *dg1 = document->groups[1];
    struct signed_keys keys = {vouched_group(job, DG_CHIP_KEYS), vouched_group(job, DG_ACTIVE_KEY),
                               SPAN_EMPTY};
    struct verdict verdict = {0};
    g_autoptr(GBytes) infos =
        file ? card_security_authenticate(secret_span(file),
                                          dg1 ? secret_span(dg1) : (struct span){0},
                                          job->trust_store, &verdict)
             : NULL;
    if (infos &&
        (verdict.trusted || have_same_signer(secret_span(document->sod), secret_span(file))))
        keys.card_security = SPAN(g_bytes_get_data(infos, NULL), g_bytes_get_size(infos));
    if (!chip_prove(&document->terminal, &keys, result, &job->error))
        return false;
    // That our OpenSSL could not check EF.CardSecurity matters only if no other key decides.
    if (result->state == CHIP_UNKNOWN && verdict.undecided)
        return verdict.lacking[0] ? FAIL(&job->error, ERROR_FAILED, "%s", verdict.problem)
                                  : OPENSSL_FAULT(&job->error);
    return result->state != CHIP_FAILED || reopen(job);
}

// Only the SOD says which files there must be. DG1 names the state, whose CSCA it must be.
static bool check(struct job *job, struct chip_result *result)
{
    static const unsigned key_groups[] = {DG_CHIP_KEYS, DG_ACTIVE_KEY};
    bool listed[DATA_GROUPS + 1] = {0};
    if ((!job->document->sod && !document_fetch(job, FILE_SOD)) || !ask_for_group(job, 1))
        return false;
    sod_list_groups(secret_span(job->document->sod), listed);
    for (size_t i = 0; i < G_N_ELEMENTS(key_groups); i++)
        if (listed[key_groups[i]] && !ask_for_group(job, key_groups[i]))
            return false;
    if (!document_verify(job))
        return false;
    *result = (struct chip_result){.state = CHIP_UNKNOWN, .trusted = job->verdict.trusted};
    if (!job->verdict.signature_valid)
        return true;
    for (size_t i = 0; i < G_N_ELEMENTS(key_groups); i++)
        if (listed[key_groups[i]] && !job->verdict.vouched[key_groups[i]])
            result->state = CHIP_FAILED;
    return result->state == CHIP_FAILED || ask_for_proof(job, result);
}

bool document_check_chip(struct job *job, struct chip_result *result)
{
    struct document *document = job->document;
    document->chip_checked = document->chip_checked || check(job, &document->chip);
    *result = document->chip;
    return document->chip_checked;
}
