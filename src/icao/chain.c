#include "icao/chain.h"

#include "crypto/blame.h"
#include "icao/country.h"
#include "icao/trust-store.h"

enum {
    RSA_BITS_MIN = 1024,
    NAME_SIZE = 128,
    DATE_SIZE = sizeof "1970-01-01",
};

// A namesake with the same key often lies beside a CSCA, so several chains may be refused. The
// gravest objection is the one to tell.
enum objection {
    NO_CHAIN,
    EXPIRED,
    UNFIT,
    CLOCK,
    OTHER_STATE,
    WEAK,
    REVOKED,
};

struct search {
    const struct trust_store *store;
    const char *state;
    time_t now;
    // From the signer up. Each is signed by the next.
    const X509 *chain[ENCLOSED_CERTIFICATES_MAX + 1];
    size_t length;
    enum objection objection;
    struct trust result;
};

__attribute__((format(printf, 3, 4))) static bool
object(struct search *search, enum objection objection, const char *format, ...)
{
    if (objection < search->objection)
        return false;
    search->objection = objection;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(search->result.problem, sizeof search->result.problem, format, arguments);
    va_end(arguments);
    return false;
}

static const char *subject_of(const X509 *certificate, char text[NAME_SIZE])
{
    name_to_text(X509_get_subject_name(certificate), text, NAME_SIZE);
    return text;
}

#define SUBJECT(certificate) subject_of(certificate, (char[NAME_SIZE]){0})

static const char *date_of(time_t time, char text[DATE_SIZE])
{
    struct tm parts;
    return gmtime_r(&time, &parts) && strftime(text, DATE_SIZE, "%F", &parts) ? text : "?";
}

#define DATE(time) date_of(time, (char[DATE_SIZE]){0})

static void note_lack(struct search *search, const struct signature_notes *notes)
{
    if (notes->lacking[0])
        memcpy(search->result.lacking, notes->lacking, sizeof notes->lacking);
}

static bool issued(struct search *search, const X509 *issuer, const X509 *certificate)
{
    struct signature_notes notes = {0};
    if (!names_match(X509_get_subject_name(issuer), X509_get_issuer_name(certificate)))
        return false;
    if (certificate_is_signed_by(certificate, issuer, &notes))
        return true;
    note_lack(search, &notes);
    return false;
}

// A CSCA signs its one list with its newest key, also after a change of name (9303-12 4.1.5).
static bool speaks_for(struct search *search, const X509 *authority, const X509 *issuer)
{
    return certificate_may_issue(authority) &&
           (names_match(X509_get_subject_name(authority), X509_get_subject_name(issuer)) ||
            (certificate_is_link(authority) && issued(search, issuer, authority)));
}

static bool is_list_of(X509_CRL *list, const X509 *authority, struct signature_notes *notes)
{
    return names_match(X509_CRL_get_issuer(list), X509_get_subject_name(authority)) &&
           revocation_list_is_signed_by(list, authority, notes);
}

// A list counts however old it is, since a revocation is for good.
static bool check_revocation(struct search *search, const X509 *certificate, const X509 *issuer)
{
    const GPtrArray *lists = search->store->revocation_lists, *known = search->store->certificates;
    struct signature_notes notes = {0};
    for (unsigned i = 0; i < lists->len; i++) {
        X509_CRL *list = lists->pdata[i];
        if (!revocation_list_names(list, certificate))
            continue;
        bool counts = is_list_of(list, issuer, &notes);
        for (unsigned j = 0; j < known->len && !counts; j++)
            counts = is_list_of(list, known->pdata[j], &notes) &&
                     speaks_for(search, known->pdata[j], issuer);
        if (counts)
            return object(search, REVOKED,
                          "revoked signer: \"%s\" is on its CSCA's revocation list; do not rely on "
                          "this document",
                          SUBJECT(certificate));
    }
    // A list that cannot be checked may be the CSCA's.
    note_lack(search, &notes);
    return !notes.lacking[0];
}

static bool check_strength(struct search *search, const X509 *certificate, const X509 *issuer)
{
    const EVP_PKEY *key = X509_get0_pubkey(certificate);
    if (key && (EVP_PKEY_is_a(key, "RSA") || EVP_PKEY_is_a(key, "RSA-PSS")) &&
        EVP_PKEY_get_bits(key) < RSA_BITS_MIN)
        return object(search, WEAK,
                      "weak key: \"%s\" has an RSA key of %d bits, which can be broken; do not "
                      "rely on this document",
                      SUBJECT(certificate), EVP_PKEY_get_bits(key));
    const X509_ALGOR *algorithm;
    X509_get0_signature(NULL, &algorithm, certificate);
    struct signature_notes notes = {digest_if_broken(digest_id_of(algorithm)), ""};
    // PSS names its digest in its parameters.
    if (OBJ_obj2nid(algorithm->algorithm) == NID_rsassaPss &&
        !certificate_is_signed_by(certificate, issuer, &notes))
        return true;
    return !notes.broken_digest ||
           object(search, WEAK,
                  "weak algorithm: \"%s\" is signed with %s, which can be forged; do not rely on "
                  "this document",
                  SUBJECT(certificate), notes.broken_digest);
}

static bool read_time(const ASN1_TIME *encoded, time_t *time)
{
    struct tm parts;
    if (!ASN1_TIME_to_tm(encoded, &parts))
        return false;
    *time = timegm(&parts);
    // Where time_t has 32 bits, it cannot hold a far end.
    if (*time == -1 && parts.tm_year > 100)
        *time = INT32_MAX;
    return true;
}

static bool refuse_as_unfit(struct search *search, const X509 *certificate, const char *cause)
{
    return object(search, UNFIT, "the certificate of \"%s\" %s; check the trust store",
                  SUBJECT(certificate), cause);
}

// A signer's certificate may run out before the documents that it signed.
static bool check_dates(struct search *search, const X509 *certificate, bool may_have_expired)
{
    time_t start, end;
    if (!read_time(X509_get0_notBefore(certificate), &start) ||
        !read_time(X509_get0_notAfter(certificate), &end))
        return refuse_as_unfit(search, certificate, "has a malformed date");
    if (search->now < start)
        return object(search, CLOCK,
                      "this computer's clock says %s, when the certificate of \"%s\" is not yet "
                      "valid (it starts on %s); set the clock",
                      DATE(search->now), SUBJECT(certificate), DATE(start));
    return may_have_expired || search->now <= end ||
           object(search, EXPIRED,
                  "the CSCA \"%s\" has expired on %s, and the clock says %s; check the clock and "
                  "the trust store",
                  SUBJECT(certificate), DATE(end), DATE(search->now));
}

static bool check_role(struct search *search, size_t index)
{
    const X509 *certificate = search->chain[index];
    if (certificate_has_unknown_demand(certificate))
        return refuse_as_unfit(search, certificate, "has an unknown critical extension");
    if (index == 0)
        return certificate_may_sign(certificate) ||
               refuse_as_unfit(search, certificate, "has a key usage that rules out signing");
    // A self-signed signer that was put into the store vouches for itself.
    if (!certificate_may_issue(certificate) && X509_cmp(certificate, search->chain[0]) != 0)
        return refuse_as_unfit(search, certificate, "is not that of a CSCA");
    long below = 0, limit = certificate_path_limit(certificate);
    for (size_t i = 1; i < index; i++)
        below += !certificate_is_link(search->chain[i]);
    return limit < 0 || below <= limit ||
           refuse_as_unfit(search, certificate, "allows no further authority below the CSCA");
}

// By the certificate in the store, since any CSCA could write any country into those below it.
static bool check_country(struct search *search, const X509 *anchor)
{
    const X509_NAME *name = X509_get_subject_name(anchor);
    const X509_NAME_ENTRY *part =
        X509_NAME_get_entry(name, X509_NAME_get_index_by_NID(name, NID_countryName, -1));
    uint8_t *country = NULL;
    bool named = part && ASN1_STRING_to_UTF8(&country, X509_NAME_ENTRY_get_data(part)) > 0;
    bool fits = country_may_sign_for(named ? g_strstrip((char *)country) : "", search->state) ||
                object(search, OTHER_STATE,
                       "wrong country: the document's issuing state is %s, but the country of its "
                       "CSCA \"%s\" is %.8s; do not rely on this document",
                       search->state, SUBJECT(anchor), named ? (char *)country : "not stated");
    OPENSSL_free(country);
    return fits;
}

static bool accepts(struct search *search)
{
    size_t top = search->length - 1;
    bool good = check_country(search, search->chain[top]);
    for (size_t i = 0; i <= top; i++) {
        const X509 *certificate = search->chain[i], *issuer = search->chain[MIN(i + 1, top)];
        good &= check_role(search, i);
        good &= check_dates(search, certificate, i == 0);
        good &= check_strength(search, certificate, issuer);
        good &= i == top || check_revocation(search, certificate, issuer);
    }
    return good;
}

static bool ends_in_store(struct search *search)
{
    const GPtrArray *known = search->store->certificates;
    const X509 *last = search->chain[search->length - 1];
    bool found = false;
    search->length++;
    for (unsigned i = 0; i < known->len && !found; i++) {
        search->chain[search->length - 1] = known->pdata[i];
        found = issued(search, known->pdata[i], last) && accepts(search);
    }
    search->length--;
    return found;
}

// Each enclosed certificate is visited once, so that a circle of them costs nothing.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than ENCLOSED_CERTIFICATES_MAX
static bool climb(struct search *search, const certificate_list *enclosed, bool *visited)
{
    if (ends_in_store(search))
        return true;
    for (int i = 0; i < MIN(sk_X509_num(enclosed), ENCLOSED_CERTIFICATES_MAX); i++) {
        const X509 *next = sk_X509_value(enclosed, i);
        if (visited[i] || next == search->chain[0] || search->length == ENCLOSED_CERTIFICATES_MAX ||
            !issued(search, next, search->chain[search->length - 1]))
            continue;
        visited[i] = true;
        search->chain[search->length++] = next;
        if (climb(search, enclosed, visited))
            return true;
        search->length--;
    }
    return false;
}

struct trust chain_judge(const X509 *signer, const certificate_list *enclosed, const char *state,
                         const char *folder)
{
    __attribute__((cleanup(trust_store_clear))) struct trust_store store =
        trust_store_load(folder, enclosed);
    struct search search = {
        .store = &store, .state = state, .now = time(NULL), .chain = {signer}, .length = 1};
    struct trust *result = &search.result;
    g_strlcpy(result->unloaded, store.problem, sizeof result->unloaded);
    bool found = climb(&search, enclosed, (bool[ENCLOSED_CERTIFICATES_MAX]){0});
    // Either could have hidden a revocation.
    result->lacked_memory = store.lacked_memory || openssl_lacked_memory();
    if (store.overfull) {
        object(&search, REVOKED,
               "the trust store %s has more than 16384 certificates and lists of this CSCA; remove "
               "some",
               folder);
        return *result;
    }
    if (found && search.objection != REVOKED && !result->lacked_memory) {
        result->trusted = true;
        result->problem[0] = result->lacking[0] = '\0';
        return *result;
    }

    char issuer[NAME_SIZE];
    name_to_text(X509_get_issuer_name(signer), issuer, sizeof issuer);
    object(&search, NO_CHAIN, "unknown CSCA: add the certificate of \"%s\" to the trust store %s",
           issuer, folder);
    if (search.objection > CLOCK) {
        result->lacking[0] = '\0'; // no further certificate would change such a finding
        return *result;
    }
    if (store.lacking[0])
        memcpy(result->lacking, store.lacking, sizeof store.lacking);
    size_t used = strlen(result->problem);
    if (store.problem[0])
        snprintf(result->problem + used, sizeof result->problem - used, "; could not load %s",
                 store.problem);
    return *result;
}
