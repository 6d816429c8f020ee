// Passive authentication, with certificates that are made for each test.
#include "crypto/digest.h"
#include "fixture.h"
#include "icao/trust-store.h"
#include "icao/verify.h"
#include "issuer.h"
#include "scarcity.h"
#include "scripted-card.h"

#include <glib/gstdio.h>
#include <openssl/evp.h>
#include <sys/stat.h>

#define SECURITY_OBJECT "2.23.136.1.1.1"
#define MASTER_LIST "2.23.136.1.1.2"
#define SHA256 "300B 0609 608648016503040201"
#define CSCA(...) issue((struct request){.name = "CSCA", .authority = true, __VA_ARGS__})
#define SIGNER(...) issue((struct request){.name = "Signer", __VA_ARGS__})

static char *folder;
static struct identity csca, signer;
static struct span groups[DATA_GROUPS + 1];
static struct verdict verdict;

static void set_up(void)
{
    folder = g_dir_make_tmp("nfcsec-trust-XXXXXX", NULL);
    csca = CSCA();
    signer = SIGNER(.issuer = &csca);
    memset(groups, 0, sizeof groups);
    groups[1] = pattern(93, 1);
    groups[2] = pattern(900, 2);
}

static const char *path_of(const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    return (const char *)keep(SPAN(path, strlen(path) + 1)).data;
}

static void tear_down(void)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_remove(path);
    }
    g_rmdir(folder);
    g_free(folder);
}

static void store(const char *name, struct span content)
{
    // GLib 2.74 does not truncate a file that it writes in place.
    g_remove(path_of(name));
    ck_assert(g_file_set_contents_full(path_of(name), (const char *)content.data,
                                       (gssize)content.size, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static struct span hash_entry(uint8_t number, struct span group)
{
    uint8_t hash[SHA256_SIZE];
    ck_assert(digest_sha256(&group, 1, hash));
    return wrapped(0x30, joined(OCTETS(2, 1, number), wrapped(0x04, SPAN_OF(hash))));
}

static struct span hash_list(const char *algorithm, struct span entries)
{
    return wrapped(0x30, joined(joined(hex("020100"), hex(algorithm)), wrapped(0x30, entries)));
}

static struct span good_list(void)
{
    return hash_list(SHA256, joined(hash_entry(2, groups[2]), hash_entry(1, groups[1])));
}

static struct span sod_by(struct identity by, const struct identity *extra)
{
    return wrapped(0x77, sign(&by, SECURITY_OBJECT, good_list(), extra));
}

static struct span master_list(struct span certificates)
{
    return sign(&signer, MASTER_LIST,
                wrapped(0x30, joined(hex("020100"), wrapped(0x31, certificates))), &csca);
}

static struct span with_change_in(struct span whole, struct span part, uint8_t bits)
{
    const uint8_t *found = memmem(whole.data, whole.size, part.data, part.size);
    ck_assert_ptr_nonnull(found);
    return flipped(whole, (size_t)(found - whole.data) + part.size - 1, bits);
}

static void assert_genuine(struct span sod)
{
    passive_authenticate(sod, groups, folder, &verdict);
    ck_assert_str_eq(verdict.problem, "");
    ck_assert(verdict.signature_valid && verdict.trusted);
    for (size_t number = 0; number <= DATA_GROUPS; number++)
        ck_assert_int_eq(verdict.vouched[number], groups[number].data != NULL);
}

static void assert_untrusted(struct span sod, bool signature_valid, const char *problem)
{
    passive_authenticate(sod, groups, folder, &verdict);
    assert_contains(verdict.problem, problem);
    ck_assert(!verdict.trusted && !verdict.undecided);
    ck_assert_int_eq(verdict.signature_valid, signature_valid);
}

START_TEST(good_document)
{
    store("csca", csca.certificate);
    struct span sod = sod_by(signer, NULL);
    assert_genuine(sod);
    ck_assert_str_eq(verdict.signer, "CN=Signer");
    groups[2] = (struct span){0};
    assert_genuine(sod);
}

START_TEST(rsa_pss)
{
    csca = CSCA(.rsa = true);
    store("csca", csca.certificate);
    struct span sod = sod_by(SIGNER(.issuer = &csca, .rsa = true), NULL),
                pss = hex("06092A864886F70D01010A");
    ck_assert_ptr_nonnull(memmem(sod.data, sod.size, pss.data, pss.size));
    assert_genuine(sod);
}

START_TEST(changed_and_unlisted_groups)
{
    store("csca", csca.certificate);
    struct span sod = sod_by(signer, NULL);
    groups[1] = flipped(groups[1], 50, 1);
    groups[15] = groups[16] = groups[2];
    passive_authenticate(sod, groups, folder, &verdict);
    ck_assert_str_eq(verdict.problem, "changed group: the hash in the SOD does not match DG1; "
                                      "group not listed: the SOD has no hash of DG15, DG16");
    ck_assert(verdict.trusted && !verdict.vouched[1] && verdict.vouched[2] && !verdict.vouched[15]);
}

START_TEST(wrong_signature)
{
    store("csca", csca.certificate);
    struct span sod = sod_by(signer, NULL);
    assert_untrusted(flipped(sod, sod.size - 1, 1), false, "wrong signature");
    assert_untrusted(with_change_in(sod, hash_entry(1, groups[1]), 1), false, "wrong signature");
    struct span other = wrapped(0x77, sign(&signer, MASTER_LIST, good_list(), NULL));
    assert_untrusted(with_change_in(other, hex("0606 678108010102"), 3), false, "wrong signature");
}

START_TEST(unknown_csca)
{
    struct span sod = sod_by(signer, NULL);
    ck_assert_int_eq(g_rmdir(folder), 0);
    assert_untrusted(sod, true, "could not load");
    ck_assert_int_eq(g_mkdir(folder, 0700), 0);
    assert_untrusted(sod, true, "unknown CSCA: add the certificate of \"CN=CSCA\"");
    store("namesake", CSCA().certificate);
    assert_untrusted(sod, true, "unknown CSCA");
    store("the right one", csca.certificate);
    assert_genuine(sod);
}

START_TEST(csca_smuggled_in_the_sod)
{
    struct identity forger = CSCA();
    struct span sod = sod_by(SIGNER(.issuer = &forger), &forger);
    assert_untrusted(sod, true, "unknown CSCA");
    store("csca", csca.certificate);
    assert_untrusted(sod, true, "unknown CSCA");
    assert_untrusted(sod_by(issue((struct request){.name = "CSCA"}), NULL), true, "unknown CSCA");
}

START_TEST(forged_certificate)
{
    store("csca", csca.certificate);
    assert_untrusted(sod_by(SIGNER(.issuer = &signer), &signer), true, "CSCA");
    signer.certificate = flipped(signer.certificate, signer.certificate.size - 1, 1);
    assert_untrusted(sod_by(signer, NULL), true, "unknown CSCA");
}

START_TEST(link_certificate)
{
    struct identity next = CSCA(), link = CSCA(.issuer = &csca, .key_of = &next);
    signer = SIGNER(.issuer = &next);
    store("csca", csca.certificate);
    assert_untrusted(sod_by(signer, NULL), true, "unknown CSCA");
    assert_genuine(sod_by(signer, &link));
    store("csca", link.certificate);
    assert_genuine(sod_by(signer, NULL));
}

START_TEST(only_the_signer_may_have_expired)
{
    store("csca", csca.certificate);
    assert_genuine(sod_by(SIGNER(.issuer = &csca, .years_ahead = -5), NULL));
    assert_untrusted(sod_by(SIGNER(.issuer = &csca, .years_ahead = 1), NULL), true,
                     "not yet valid");
    assert_untrusted(sod_by(SIGNER(.issuer = &csca, .cannot_sign = true), NULL), true, "key usage");
    store("csca", CSCA(.key_of = &csca, .years_ahead = -1).certificate);
    assert_untrusted(sod_by(signer, NULL), true, "has expired");
}

START_TEST(forms_of_the_store)
{
    struct span sod = sod_by(signer, NULL), other = CSCA().certificate;
    struct span pem =
        joined(joined(TEXT("# Utopia\n-----BEGIN CERTIFICATE-----\ncut\n"), as_pem(other)),
               as_pem(csca.certificate));
    struct span windows = hex("FFFE");
    for (size_t i = 0; i < pem.size; i++)
        windows = joined(windows,
                         pem.data[i] == '\n' ? OCTETS('\r', 0, '\n', 0) : OCTETS(pem.data[i], 0));
    struct span both = joined(other, csca.certificate);
    const struct span forms[] = {
        pem,  windows,           joined(hex("EFBBBF"), as_pem(csca.certificate)),
        both, master_list(both), master_list(joined(hex("3000"), both))};
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        store(".any name.txt", forms[i]);
        assert_genuine(sod);
    }
    store(".any name.txt", master_list(other));
    assert_untrusted(sod, true, "unknown CSCA");
    store(".any name.txt", with_change_in(master_list(both), other, 1));
    assert_untrusted(sod, true, "any name.txt: damaged");
}

START_TEST(bad_file_in_the_store)
{
    static const char *const causes[] = {"bad?: damaged", "bad?: not a regular file",
                                         "bad?: larger than"};
    const char *path = path_of("bad\033");
    if (_i == 1)
        ck_assert_int_eq(mkfifo(path, 0600), 0);
    else
        store("bad\033", TEXT("hello"));
    if (_i == 2)
        ck_assert_int_eq(truncate(path, TRUST_FILE_MAX + 1), 0);
    assert_untrusted(sod_by(signer, NULL), true, causes[_i]);
    store("csca", csca.certificate);
    assert_genuine(sod_by(signer, NULL));
}

START_TEST(malformed_sod)
{
    store("csca", csca.certificate);
    struct span good = sod_by(signer, NULL), entry = hash_entry(1, groups[1]);
    const struct span sods[] = {{0},
                                resized(good, good.size - 1),
                                resized(good, 70000),
                                flipped(good, 0, 1),
                                hex("77023000"),
                                wrapped(0x77, sign(&signer, MASTER_LIST, good_list(), NULL))};
    for (size_t i = 0; i < G_N_ELEMENTS(sods); i++)
        assert_untrusted(sods[i], false, "malformed SOD");
    const struct span lists[] = {
        hex("3000"), hash_list("0500", entry), hash_list("3004 0602 2A03", entry),
        hash_list(SHA256, joined(entry, entry)), hash_list(SHA256, hash_entry(17, entry))};
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        assert_untrusted(wrapped(0x77, sign(&signer, SECURITY_OBJECT, lists[i], NULL)), false,
                         "malformed SOD: its list");
}

START_TEST(name_that_steers_the_terminal)
{
    assert_untrusted(sod_by(issue((struct request){.name = "Ü\033[2J\n\xc2\x9b"}), NULL), true,
                     "CN=Ü\\1B[2J\\0A?");
    assert_contains(verdict.signer, "CN=Ü\\1B[2J\\0A?");
}

static const char *const odd_types[] = {CONTENT_TYPE_DATA, "1.3.27.1.1.1", SECURITY_OBJECT};

// Judged by its signature: it passes, and no change to the signature, the list or a group does.
static void assert_only_odd(struct span sod)
{
    assert_genuine(sod);
    assert_untrusted(flipped(sod, sod.size - 1, 1), false, "wrong signature");
    assert_untrusted(with_change_in(sod, hash_entry(1, groups[1]), 1), false, "wrong signature");
    struct span original = groups[2];
    groups[2] = flipped(original, 7, 1);
    passive_authenticate(sod, groups, folder, &verdict);
    ck_assert(!verdict.vouched[2] && strstr(verdict.problem, "changed group"));
    groups[2] = original;
}

static struct span odd_sod(struct oddities odd)
{
    return wrapped(0x77, sign_oddly(&signer, good_list(), odd));
}

START_TEST(odd_signed_data)
{
    csca = CSCA(.country = "UT");
    store("csca", csca.certificate);
    signer = SIGNER(.issuer = &csca);
    assert_only_odd(odd_sod((struct oddities){SECURITY_OBJECT, SECURITY_OBJECT, .plain = true}));
    signer = SIGNER(.issuer = &csca, .rsa = true);
    for (size_t i = 0; i < G_N_ELEMENTS(odd_types); i++)
        for (size_t j = 0; j < G_N_ELEMENTS(odd_types); j++)
            assert_only_odd(
                odd_sod((struct oddities){.type = odd_types[i], .signed_type = odd_types[j]}));
    const struct oddities odd[] = {
        {.type = CONTENT_TYPE_DATA},
        {SECURITY_OBJECT, SECURITY_OBJECT, .without_null = true},
        {SECURITY_OBJECT, SECURITY_OBJECT, .without_null = true, .digest = "SHA1"},
        {SECURITY_OBJECT, SECURITY_OBJECT, .unsorted = true},
        {SECURITY_OBJECT, SECURITY_OBJECT, .signer_id = hex("8003 010203")}};
    for (size_t i = 0; i < G_N_ELEMENTS(odd); i++)
        assert_only_odd(odd_sod(odd[i]));
    assert_untrusted(
        odd_sod((struct oddities){.type = CONTENT_TYPE_DATA, .signed_type = MASTER_LIST}), false,
        "wrong signature");
}

START_TEST(odd_certificates)
{
    static const char *const extensions[][2] = {{"2.23.136.1.1.6.1", "critical,DER:0500"},
                                                {"2.23.136.1.1.6.2", "critical,DER:3000"},
                                                {"2.5.29.14", "DER:0102"},
                                                {"2.5.29.14", "critical,DER:040101"},
                                                {"2.5.29.35", "DER:040101"},
                                                {"2.5.29.35", "DER:3003800101"},
                                                {"2.5.29.17", "DER:FF"}};
    struct identity first = CSCA(.rsa = true, .country = "UT");
    for (size_t i = 0; i < G_N_ELEMENTS(extensions); i++) {
        const char *type = extensions[i][0], *value = extensions[i][1];
        store("csca",
              CSCA(.key_of = &first, .country = "UT", .extension = type, .extension_value = value)
                  .certificate);
        signer = SIGNER(.issuer = &first, .extension = type, .extension_value = value,
                        .issuer_respelled = i % 2);
        if (i % 3 == 0)
            signer.certificate = resigned_without_null(signer.certificate, &first);
        assert_only_odd(sod_by(signer, NULL));
        signer.certificate = with_change_in(signer.certificate, TEXT("Signer"), 1);
        assert_untrusted(sod_by(signer, NULL), true, "unknown CSCA");
    }
    signer = SIGNER(.issuer = &first, .extension = "1.2.3", .extension_value = "critical,DER:0500");
    assert_untrusted(sod_by(signer, NULL), true, "unknown critical extension");
}

START_TEST(only_a_link_may_stand_between)
{
    store("csca", csca.certificate);
    struct request request = {.name = "Renamed", .authority = true, .issuer = &csca};
    struct identity below = issue(request);
    assert_untrusted(sod_by(SIGNER(.issuer = &below), &below), true, "no further authority");
    request.extension = "2.23.136.1.1.6.1";
    request.extension_value = "critical,DER:0500";
    struct identity link = issue(request);
    assert_genuine(sod_by(SIGNER(.issuer = &link), &link));
    store("list", revocation_list(&csca, &csca, &link));
    assert_untrusted(sod_by(SIGNER(.issuer = &link), &link), true, "revoked");
    store("link", link.certificate);
    store("list", revocation_list(&link, &link, &signer));
    assert_untrusted(sod_by(signer, NULL), true, "revoked signer");
}

static struct span bundle(struct span certificates, struct span lists)
{
    struct span fields = joined(hex("020101 3100 300B 0609 2A864886F70D010701"),
                                joined(wrapped(0xa0, certificates), wrapped(0xa1, lists)));
    return wrapped(0x30, joined(hex("0609 2A864886F70D010702"),
                                wrapped(0xa0, wrapped(0x30, joined(fields, hex("3100"))))));
}

static struct span ldif(const char *attribute, struct span value)
{
    g_autofree char *base64 = g_base64_encode(value.data, value.size);
    g_autoptr(GString) text = g_string_new("# A remark\r\n\r\ndn: c=UT\r\ncn:: w5w=\r\n");
    g_string_append_printf(text, "%s:: ", attribute);
    for (size_t i = 0; i < strlen(base64); i += 61)
        g_string_append_printf(text, "%s%.61s\r\n", i ? " " : "", base64 + i);
    return keep(SPAN(text->str, text->len));
}

START_TEST(downloads)
{
    struct span sod = sod_by(signer, NULL), both = joined(CSCA().certificate, csca.certificate);
    struct identity publisher = SIGNER(.issuer = &csca, .rsa = true);
    struct span list =
        sign_oddly(&publisher, wrapped(0x30, joined(hex("020100"), wrapped(0x31, both))),
                   (struct oddities){CONTENT_TYPE_DATA, MASTER_LIST, .without_null = true});
    struct span open_lengths =
        joined(joined(hex("3080 0609 2A864886F70D010702 A080 3080 020101 3100"
                          "3080 0609 2A864886F70D010701 0000 A080"),
                      both),
               hex("0000 3100 0000 0000 0000"));
    const struct span forms[] = {list,
                                 bundle(both, SPAN_EMPTY),
                                 open_lengths,
                                 as_labelled_pem("PKCS7", bundle(both, SPAN_EMPTY)),
                                 ldif("pkdMasterListContent", list),
                                 ldif("cACertificate;binary", csca.certificate)};
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        store("download", forms[i]);
        assert_genuine(sod);
    }
    store("download", ldif("pkdMasterListContent", flipped(list, list.size - 1, 1)));
    assert_untrusted(sod, true, "download: damaged");
    store("archive", joined(TEXT("PK\3\4"), csca.certificate));
    assert_untrusted(sod, true, "archive: it is a ZIP archive; unpack it");
}

START_TEST(revocation)
{
    store("csca", csca.certificate);
    struct span sod = sod_by(signer, NULL), list = revocation_list(&csca, &csca, &signer);
    const struct span forms[] = {list, as_labelled_pem("X509 CRL", list), bundle(SPAN_EMPTY, list),
                                 ldif("certificateRevocationList;binary", list)};
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        store("list", forms[i]);
        assert_untrusted(sod, true, "revoked signer");
    }
    assert_genuine(sod_by(SIGNER(.issuer = &csca), NULL));

    struct identity next = CSCA(),
                    other = issue((struct request){.name = "Other", .authority = true});
    store("other", joined(other.certificate, signer.certificate));
    const struct span void_lists[] = {
        flipped(list, list.size - 1, 1), revocation_list(&other, &other, &signer),
        revocation_list(&csca, &other, &signer), revocation_list(&signer, &signer, &signer),
        revocation_list(&next, &next, &signer)};
    for (size_t i = 0; i < G_N_ELEMENTS(void_lists); i++) {
        store("list", void_lists[i]);
        assert_genuine(sod);
    }
    store("the same CSCA's next key", next.certificate);
    assert_untrusted(sod, true, "revoked signer");
}

static void set_state(const char *state)
{
    char zone[88];
    memset(zone, '<', sizeof zone);
    for (size_t i = 0; state[i]; i++)
        zone[2 + i] = state[i];
    groups[1] = wrapped(0x61, wrapped(0x5f1f, SPAN_OF(zone)));
}

START_TEST(issuing_state)
{
    static const struct {
        const char *country, *state;
        bool fits;
    } cases[] = {{"DE", "D", true},      {"de", "DEU", true},  {"gb", "GBN", true},
                 {"UN", "UNA", true},    {"EU", "EUE", true},  {"KS", "RKS", true},
                 {"FR", "UTO", true},    {"XC", "XCC", true},  {"FR", "D", false},
                 {"FR", "deu", false},   {"UT", "FRA", false}, {"FR", "GBD", false},
                 {"FR", "UNO", false},   {"FR", "XCC", false}, {"DE", " FRA", false},
                 {"DE", "F R A", false}, {"FR", " FRA", true}, {NULL, "FRA", false}};
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        csca = CSCA(.country = cases[i].country);
        store("csca", csca.certificate);
        set_state(cases[i].state);
        struct span sod = sod_by(SIGNER(.issuer = &csca, .country = "DE"), NULL);
        if (cases[i].fits)
            assert_genuine(sod);
        else
            assert_untrusted(sod, true, "wrong country");
    }
    struct identity link = CSCA(.issuer = &csca, .country = "FR", .extension = "2.23.136.1.1.6.1",
                                .extension_value = "DER:0500");
    assert_untrusted(sod_by(SIGNER(.issuer = &link), &link), true, "wrong country");
}

START_TEST(weak_algorithms)
{
    csca = CSCA(.rsa = true, .digest = "SHA1");
    store("csca", csca.certificate);
    signer = SIGNER(.issuer = &csca, .rsa = true, .digest = "SHA1");
    struct oddities odd = {SECURITY_OBJECT, SECURITY_OBJECT, .digest = "SHA1"};
    struct span sound = odd_sod(odd);
    assert_genuine(sound);
    assert_untrusted(odd_sod((struct oddities){SECURITY_OBJECT, SECURITY_OBJECT, .digest = "MD5"}),
                     true, "MD5");
    assert_untrusted(sod_by(SIGNER(.issuer = &csca, .digest = "MD5"), NULL), true, "MD5");
    signer = SIGNER(.issuer = &csca, .rsa = true, .rsa_bits = 1016);
    assert_untrusted(odd_sod(odd), true, "1016 bits");
    store("csca", CSCA(.key_of = &csca, .digest = "MD5").certificate);
    assert_untrusted(sound, true, "MD5");
    struct identity strong = SIGNER(.issuer = &csca);
    csca = CSCA(.rsa = true, .rsa_bits = 512);
    store("csca", csca.certificate);
    assert_untrusted(sod_by(SIGNER(.issuer = &csca), NULL), true, "512 bits");
    memset(groups, 0, sizeof groups);
    struct span md5 = hash_list("300A 0608 2A864886F70D0205", hash_entry(1, sound));
    assert_untrusted(wrapped(0x77, sign(&strong, SECURITY_OBJECT, md5, NULL)), true, "MD5");
}

START_TEST(clock_in_the_past)
{
    csca = CSCA(.years_ahead = 5);
    store("csca", csca.certificate);
    assert_untrusted(sod_by(SIGNER(.issuer = &csca, .years_ahead = 5), NULL), true,
                     "; set the clock");
}

START_TEST(card_security)
{
    struct span infos = hex("3100"), file = sign(&signer, "0.4.0.127.0.7.3.2.1", infos, NULL);
    for (int known = 0; known <= 1; known++) {
        g_autoptr(GBytes) content = card_security_authenticate(file, groups[1], folder, &verdict);
        assert_octets(SPAN(g_bytes_get_data(content, NULL), g_bytes_get_size(content)), infos);
        ck_assert_int_eq(verdict.trusted, known);
        store("csca", csca.certificate);
    }
    const struct span wrong[] = {flipped(file, file.size - 1, 1),
                                 sign(&signer, SECURITY_OBJECT, infos, NULL)};
    for (size_t i = 0; i < G_N_ELEMENTS(wrong); i++)
        ck_assert(!card_security_authenticate(wrong[i], groups[1], folder, &verdict) &&
                  !verdict.trusted);
}

static struct span genuine_sod;

static bool is_decided(int unused)
{
    passive_authenticate(genuine_sod, groups, folder, &verdict);
    ck_assert_msg(verdict.undecided || (verdict.trusted && !verdict.problem[0]), "%s",
                  verdict.problem);
    return !verdict.undecided;
}

START_TEST(no_memory_is_no_finding)
{
    store("csca", csca.certificate);
    genuine_sod = sod_by(signer, NULL);
    fail_each_allocation(is_decided, 0);
}

static bool is_refused_or_undecided(int unused)
{
    passive_authenticate(genuine_sod, groups, folder, &verdict);
    ck_assert(!verdict.trusted);
    return !verdict.undecided;
}

START_TEST(no_memory_hides_no_revocation)
{
    store("csca", joined(csca.certificate, revocation_list(&csca, &csca, &signer)));
    genuine_sod = sod_by(signer, NULL);
    fail_each_allocation(is_refused_or_undecided, 0);
}

START_TEST(missing_algorithm_is_no_finding)
{
    store("csca", csca.certificate);
    genuine_sod = sod_by(SIGNER(.issuer = &csca, .rsa = _i == 2), NULL);
    if (_i > 0)
        memset(groups, 0, sizeof groups); // only the signature is left to check
    ck_assert(EVP_set_default_properties(NULL, "provider=none"));
    ck_assert(!is_decided(0));
    assert_contains(verdict.problem, "OpenSSL lacks the algorithm SHA");
    ck_assert(EVP_set_default_properties(NULL, ""));
}

START_TEST(damaged_key_is_a_finding)
{
    const uint8_t *octets = signer.certificate.data;
    X509 *certificate = d2i_X509(NULL, &octets, (long)signer.certificate.size);
    const ASN1_BIT_STRING *bits = X509_get0_pubkey_bitstr(certificate);
    struct span point = keep(SPAN(bits->data, (size_t)bits->length));
    X509_free(certificate);
    assert_untrusted(with_change_in(sod_by(signer, NULL), point, 1), false, "wrong signature");
}

Suite *test_suite(void)
{
    scarcity_install();
    Suite *suite = suite_create("verify");
    TCase *tests = unit_case(suite);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, good_document);
    tcase_add_test(tests, rsa_pss);
    tcase_add_test(tests, changed_and_unlisted_groups);
    tcase_add_test(tests, wrong_signature);
    tcase_add_test(tests, unknown_csca);
    tcase_add_test(tests, csca_smuggled_in_the_sod);
    tcase_add_test(tests, forged_certificate);
    tcase_add_test(tests, link_certificate);
    tcase_add_test(tests, only_the_signer_may_have_expired);
    tcase_add_test(tests, forms_of_the_store);
    tcase_add_loop_test(tests, bad_file_in_the_store, 0, 3);
    tcase_add_test(tests, malformed_sod);
    tcase_add_test(tests, name_that_steers_the_terminal);
    tcase_add_test(tests, odd_signed_data);
    tcase_add_test(tests, odd_certificates);
    tcase_add_test(tests, only_a_link_may_stand_between);
    tcase_add_test(tests, downloads);
    tcase_add_test(tests, revocation);
    tcase_add_test(tests, issuing_state);
    tcase_add_test(tests, weak_algorithms);
    tcase_add_test(tests, clock_in_the_past);
    tcase_add_test(tests, card_security);
    tcase_add_test(tests, no_memory_hides_no_revocation);
    tcase_add_test(tests, no_memory_is_no_finding);
    tcase_add_loop_test(tests, missing_algorithm_is_no_finding, 0, 3);
    tcase_add_test(tests, damaged_key_is_a_finding);
    return suite;
}
