// Which signers are trusted: chains, the trust store's forms, revocation, countries and algorithms.
#include "icao/trust-store.h"
#include "verification.h"

#include <glib/gstdio.h>
#include <sys/stat.h>

static struct span master_list(struct span certificates)
{
    return sign(&signer, MASTER_LIST,
                wrapped(0x30, joined(hex("020100"), wrapped(0x31, certificates))), &csca);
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

Suite *test_suite(void)
{
    Suite *suite = suite_create("trust");
    TCase *tests = verification_case(suite);
    tcase_add_test(tests, unknown_csca);
    tcase_add_test(tests, csca_smuggled_in_the_sod);
    tcase_add_test(tests, forged_certificate);
    tcase_add_test(tests, link_certificate);
    tcase_add_test(tests, only_the_signer_may_have_expired);
    tcase_add_test(tests, forms_of_the_store);
    tcase_add_loop_test(tests, bad_file_in_the_store, 0, 3);
    tcase_add_test(tests, only_a_link_may_stand_between);
    tcase_add_test(tests, downloads);
    tcase_add_test(tests, revocation);
    tcase_add_test(tests, issuing_state);
    tcase_add_test(tests, weak_algorithms);
    tcase_add_test(tests, clock_in_the_past);
    return suite;
}
