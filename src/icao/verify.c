#include "icao/verify.h"

#include "base/text.h"
#include "crypto/blame.h"
#include "crypto/compare.h"
#include "icao/chain.h"
#include "icao/data-groups.h"
#include "icao/signed-data.h"
#include "icao/tlv.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_ALGOR, X509_ALGOR_free)

enum {
    TAG_SOD = 0x77,
    SOD_MAX = 64 * 1024,
    STATE_OFFSET = 2, // in every format of the MRZ
    STATE_SIZE = 3,
};

// ICAO's identifier for the security object, and the others that issuers have used.
static const char *const security_object_types[] = {
    "2.23.136.1.1.1", "1.3.27.1.1.1", "1.2.528.1.1006.1.20.1", CONTENT_TYPE_DATA, NULL};
static const char *const card_security_types[] = {"0.4.0.127.0.7.3.2.1", CONTENT_TYPE_DATA, NULL};

// 9303-10 4.6.2.3
struct security_object {
    int digest_id;
    struct span hashes[DATA_GROUPS + 1]; // NULL data where not listed
};

__attribute__((format(printf, 2, 3))) static void report(struct verdict *verdict,
                                                         const char *format, ...)
{
    if (verdict->problem[0])
        g_strlcat(verdict->problem, "; ", sizeof verdict->problem);
    size_t used = strlen(verdict->problem);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->problem + used, sizeof verdict->problem - used, format, arguments);
    va_end(arguments);
    text_make_printable(verdict->problem);
}

static void note_lack(struct verdict *verdict, const char *algorithm)
{
    if (!algorithm[0])
        return;
    verdict->undecided = true;
    g_strlcpy(verdict->lacking, algorithm, sizeof verdict->lacking);
}

static int read_digest(struct cursor *fields)
{
    const uint8_t *start = fields->rest.data;
    struct span value;
    if (!tlv_expect(fields, DER_SEQUENCE, &value))
        return NID_undef;
    g_autoptr(X509_ALGOR) algorithm = d2i_X509_ALGOR(NULL, &start, fields->rest.data - start);
    return algorithm ? digest_id_of(algorithm) : NID_undef;
}

static bool read_hash(struct cursor entry, struct security_object *object)
{
    struct span number;
    if (!tlv_expect(&entry, DER_INTEGER, &number) || number.size != 1 || number.data[0] < 1 ||
        number.data[0] > DATA_GROUPS)
        return false;
    struct span *hash = &object->hashes[number.data[0]];
    return !hash->data && tlv_expect(&entry, DER_OCTET_STRING, hash);
}

// Takes all the hashes that it can, also if it fails.
static bool read_security_object(struct span content, struct security_object *object)
{
    struct cursor fields, list;
    struct span version;
    if (!tlv_find(content, DER_SEQUENCE, &fields.rest) ||
        !tlv_expect(&fields, DER_INTEGER, &version))
        return false;
    object->digest_id = read_digest(&fields);
    if (!tlv_expect(&fields, DER_SEQUENCE, &list.rest))
        return false;
    bool sound = object->digest_id != NID_undef;
    for (struct cursor entry; tlv_expect(&list, DER_SEQUENCE, &entry.rest);)
        sound &= read_hash(entry, object);
    return sound && cursor_at_end(&list);
}

void sod_list_groups(struct span sod, bool listed[DATA_GROUPS + 1])
{
    struct span envelope, content;
    if (!tlv_find(sod, TAG_SOD, &envelope))
        return;
    g_autoptr(CMS_ContentInfo) cms = signed_data_parse(envelope, NULL, &content);
    struct security_object object = {0};
    if (cms)
        read_security_object(content, &object);
    for (unsigned number = 1; number <= DATA_GROUPS; number++)
        listed[number] = object.hashes[number].data != NULL;
}

static bool hash_matches(int digest_id, struct span group, struct span listed,
                         struct verdict *verdict)
{
    uint8_t hash[EVP_MAX_MD_SIZE];
    struct signature_notes notes = {0};
    size_t size = digest_by_id(digest_id, group, hash, &notes);
    note_lack(verdict, notes.lacking);
    return size && equal_in_constant_time(SPAN(hash, size), listed);
}

static void check_groups(const struct security_object *object, const struct span *groups,
                         struct verdict *verdict)
{
    g_autoptr(GString) changed = g_string_new("");
    g_autoptr(GString) unlisted = g_string_new("");
    for (unsigned number = 1; number <= DATA_GROUPS; number++) {
        struct span listed = object->hashes[number];
        if (!groups[number].data)
            continue;
        verdict->vouched[number] =
            listed.data && hash_matches(object->digest_id, groups[number], listed, verdict);
        GString *names = listed.data ? changed : unlisted;
        if (!verdict->vouched[number])
            g_string_append_printf(names, "%sDG%u", names->len ? ", " : "", number);
    }
    if (changed->len)
        report(verdict, "changed group: the hash in the SOD does not match %s", changed->str);
    if (unlisted->len)
        report(verdict, "group not listed: the SOD has no hash of %s", unlisted->str);
}

// Empty without DG1. It does not depend on the rest of the MRZ being well-formed. White space takes
// no place, as in mrz_parse, or one state would be judged and another shown.
static void read_state(struct span dg1, char state[STATE_SIZE + 1])
{
    AUTO_SECRET *text = dg1.data ? dg1_mrz_text(dg1) : NULL;
    size_t size = 0, place = 0;
    for (size_t i = 0; text && i < text->size && place < STATE_OFFSET + STATE_SIZE; i++)
        if (!g_ascii_isspace(text->data[i]) && place++ >= STATE_OFFSET &&
            g_ascii_isalnum(text->data[i]))
            state[size++] = (char)text->data[i];
    state[size] = '\0';
}

// Returns what is malformed about the object called `name`, or NULL.
static const char *check_signature(CMS_ContentInfo *cms, const char *const *types, const char *name,
                                   struct signature_notes *notes, struct verdict *verdict)
{
    g_autoptr(certificate_list) enclosed = CMS_get1_certs(cms);
    if (!enclosed)
        return "it lacks its signer's certificate";
    if (sk_X509_num(enclosed) > ENCLOSED_CERTIFICATES_MAX)
        return "it holds more than 8 certificates";
    verdict->signature_valid = signed_data_verify(cms, types, notes);
    const X509 *signer = signed_data_signer(cms);
    if (signer)
        name_to_text(X509_get_subject_name(signer), verdict->signer, sizeof verdict->signer);
    if (!verdict->signature_valid) {
        note_lack(verdict, notes->lacking);
        report(verdict, "wrong signature: %s is not what its signer signed", name);
    }
    return NULL;
}

static void check_trust(CMS_ContentInfo *cms, const char *broken_digest, struct span dg1,
                        const char *folder, struct verdict *verdict)
{
    if (broken_digest) {
        report(verdict,
               "weak algorithm: the data is signed with %s, which can be forged; do not rely on "
               "this document",
               broken_digest);
        return;
    }
    g_autoptr(certificate_list) enclosed = CMS_get1_certs(cms);
    const X509 *signer = signed_data_signer(cms);
    char state[STATE_SIZE + 1];
    read_state(dg1, state);
    struct trust trust = signer && enclosed ? chain_judge(signer, enclosed, state, folder)
                                            : (struct trust){.lacked_memory = true};
    verdict->trusted = trust.trusted;
    g_strlcpy(verdict->unloaded, trust.unloaded, sizeof verdict->unloaded);
    verdict->undecided |= trust.lacked_memory;
    note_lack(verdict, trust.lacking);
    if (!trust.trusted)
        report(verdict, "%s", trust.lacked_memory ? "out of memory; try again" : trust.problem);
}

static void conclude(const char *name, const char *malformed, struct verdict *verdict)
{
    if (malformed)
        report(verdict, "malformed %s: %s, so nothing can be verified", name, malformed);
    // A failure that cost no check changes nothing.
    verdict->undecided = (openssl_lacked_memory() || verdict->undecided) && verdict->problem[0];
    if (!verdict->undecided || openssl_lacked_memory())
        verdict->lacking[0] = '\0';
    if (verdict->lacking[0])
        snprintf(verdict->problem, sizeof verdict->problem,
                 "this computer's OpenSSL lacks the algorithm %s, as it may in FIPS mode, so the "
                 "document cannot be checked; allow it in OpenSSL's configuration",
                 verdict->lacking);
}

// Returns what is malformed about the SOD, or NULL.
static const char *authenticate(struct span sod, const struct span *groups, const char *trust_store,
                                struct verdict *verdict)
{
    struct span envelope, content;
    if (sod.size > SOD_MAX)
        return "it is larger than 64 KiB";
    if (!tlv_expect(&(struct cursor){sod}, TAG_SOD, &envelope))
        return "it is cut short, or is another file";
    g_autoptr(CMS_ContentInfo) cms = signed_data_parse(envelope, security_object_types, &content);
    if (!cms)
        return "it holds no signed security object";
    struct security_object object = {0};
    if (!read_security_object(content, &object))
        return "its list of hashes is damaged, or uses an unknown algorithm";
    struct signature_notes notes = {0};
    const char *malformed = check_signature(cms, security_object_types, "the SOD", &notes, verdict);
    if (malformed)
        return malformed;
    check_groups(&object, groups, verdict);
    const char *broken =
        notes.broken_digest ? notes.broken_digest : digest_if_broken(object.digest_id);
    if (verdict->signature_valid)
        check_trust(cms, broken, groups[1], trust_store, verdict);
    return NULL;
}

void passive_authenticate(struct span sod, const struct span groups[DATA_GROUPS + 1],
                          const char *trust_store, struct verdict *verdict)
{
    *verdict = (struct verdict){0};
    openssl_watch();
    conclude("SOD", authenticate(sod, groups, trust_store, verdict), verdict);
}

GBytes *card_security_authenticate(struct span file, struct span dg1, const char *trust_store,
                                   struct verdict *verdict)
{
    static const char name[] = "EF.CardSecurity";
    *verdict = (struct verdict){0};
    openssl_watch();
    struct span content = {0};
    struct signature_notes notes = {0};
    g_autoptr(CMS_ContentInfo) cms =
        file.size <= SOD_MAX ? signed_data_parse(file, card_security_types, &content) : NULL;
    const char *malformed = cms ? check_signature(cms, card_security_types, name, &notes, verdict)
                                : "it holds no signed security object of up to 64 KiB";
    if (verdict->signature_valid)
        check_trust(cms, notes.broken_digest, dg1, trust_store, verdict);
    conclude(name, malformed, verdict);
    return verdict->signature_valid ? g_bytes_new(content.data, content.size) : NULL;
}
