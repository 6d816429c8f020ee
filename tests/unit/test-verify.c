// The signature and the hashes of a SOD, however it is encoded, and our own failures to check them.
#include "icao/signed-data.h"
#include "scarcity.h"
#include "verification.h"

#include <openssl/evp.h>
#include <openssl/x509.h>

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
    TCase *tests = verification_case(suite);
    tcase_add_test(tests, good_document);
    tcase_add_test(tests, rsa_pss);
    tcase_add_test(tests, changed_and_unlisted_groups);
    tcase_add_test(tests, wrong_signature);
    tcase_add_test(tests, malformed_sod);
    tcase_add_test(tests, name_that_steers_the_terminal);
    tcase_add_test(tests, odd_signed_data);
    tcase_add_test(tests, odd_certificates);
    tcase_add_test(tests, card_security);
    tcase_add_test(tests, no_memory_is_no_finding);
    tcase_add_test(tests, no_memory_hides_no_revocation);
    tcase_add_loop_test(tests, missing_algorithm_is_no_finding, 0, 3);
    tcase_add_test(tests, damaged_key_is_a_finding);
    return suite;
}
