// ReadFile, Transmit, Progress and Verify.
#include "document/document.h"

#define READ_SIZE 223

START_TEST(files_go_by_name_or_number)
{
    struct document document = open_document(desk_start(""), BY_MRZ);
    ck_assert_str_eq(hex(read_content(document, "COM")),
                     "60155f0104303130375f36063034303030305c03617563");
    ck_assert_str_eq(hex(read_content(document, "CardAccess")),
                     "31143012060a04007f0007020204020202010202010d");
    ck_assert(same_octets(read_content(document, "011d"), read_content(document, "SOD")));
    fails(start_read(document, "DG17"), "invalid-argument");
}
END_TEST

START_TEST(missing_and_withheld_files_leave_it_open)
{
    struct document document = open_document(desk_start("--quirk bac-only"), BY_MRZ);
    fails(start_read(document, "DG11"), "no-such-file");
    fails(start_read(document, "CardAccess"), "no-such-file");
    fails(start_read(document, "DG3"), "access-denied");
    assert_reads_genuine_data(document);
}
END_TEST

START_TEST(transmit_carries_any_apdu)
{
    struct desk desk = desk_start(_i == 0 ? "" : "--quirk bac-only");
    struct document document = open_document(desk, BY_MRZ);
    struct span dg2 = read_content(document, "DG2");
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xa4, 0x02, 0x0c, 2, 0x01, 0x1e)), "9000");
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb0, 0x00, 0x00, 2)), "60159000");
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb0, 0x00, 20, 9)), "6175636282");
    // By short identifier: extended, and then odd.
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb0, 0x82, 0x00, 0, 0, 0)),
                     text("%s9000", hex(dg2)));
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb1, 0x00, 0x01, 3, 0x54, 1, 5, 4)),
                     "5302503c9000");

    const uint8_t long_command[7 + 0x400] = {0x00, 0xda, 0x00, 0x00, 0, 0x04, 0x00};
    ck_assert_str_eq(transmit(document, SPAN_OF(long_command)), "6d00");
    fails(start_transmit(document, OCTETS(0x00, 0xb0)), "invalid-argument");
    fails(start_transmit(document, OCTETS(0x0c, 0xb0, 0x00, 0x00, 1)), "invalid-argument");
    // ReadFile finds its way back from the master file.
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xa4, 0x00, 0x0c)), "9000");
    assert_reads_genuine_data(document);
}
END_TEST

START_TEST(progress_goes_to_the_reader_alone)
{
    struct desk desk = desk_start("");
    struct client *bystander = client_new(desk.device->address);
    struct document document = open_document(desk, BY_MRZ);
    size_t size = read_content(document, "DG2").size;
    client_settle(desk.client);
    unsigned count = signals_seen(desk.client, document.path, "Document.Progress")->len;
    ck_assert_uint_ge(count, size / READ_SIZE);
    uint32_t before = 0;
    for (unsigned i = 0; i < count; i++) {
        const char *name;
        uint32_t done, total;
        g_variant_get(await_signal(desk.client, document.path, "Document.Progress", i), "(&suu)",
                      &name, &done, &total);
        ck_assert_str_eq(name, "DG2");
        ck_assert_uint_eq(total, size);
        ck_assert_uint_gt(done, before);
        before = done;
    }
    ck_assert_uint_eq(before, size);
    client_settle(bystander);
    ck_assert_uint_eq(signals_seen(bystander, document.path, "Document.Progress")->len, 0);
}
END_TEST

START_TEST(few_apdus_are_spent)
{
    struct desk desk = desk_start(_i == 0 ? "--realtime" : "--quirk large-file");
    struct document document = open_document(desk, BY_MRZ);
    const char *const names[] = {"COM", "SOD", "DG1", "DG2"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        unsigned before = sim_count(desk.sim, "apdus");
        size_t size = read_content(document, names[i]).size;
        ck_assert_uint_le(sim_count(desk.sim, "apdus") - before,
                          (size + READ_SIZE - 1) / READ_SIZE + 2);
    }
}
END_TEST

static const struct {
    const char *flags;
    bool other_csca;
    bool signature_valid, trusted, dg1;
    const char *problem;
} forgeries[] = {
    {"--quirk tampered-dg1", false, true, true, false, "DG1"},
    {"--quirk wrong-signature", false, false, false, false, "signature"},
    {"", true, true, false, true, "CSCA"},
};

START_TEST(forgery_is_reported_as_what_it_is)
{
    struct desk desk = desk_start_without_daemon(1, forgeries[_i].flags);
    if (forgeries[_i].other_csca)
        desk.trust_store = desk_start_without_daemon(1, "").trust_store;
    desk_start_daemon(&desk, "initiator");
    struct document document = open_document(desk, BY_MRZ);
    read_content(document, "DG1");
    GVariant *report = verify(document);
    ck_assert_int_eq(report_says(report, "signature-valid"), forgeries[_i].signature_valid);
    ck_assert_int_eq(report_says(report, "trusted"), forgeries[_i].trusted);
    if (forgeries[_i].signature_valid)
        ck_assert_int_eq(report_vouches_for(report, "DG1"), forgeries[_i].dg1);
    ASSERT_CONTAINS(string_of(entry(report, "problem", "s")), forgeries[_i].problem);
}
END_TEST

START_TEST(report_names_the_signer_and_only_what_was_read)
{
    struct document document = open_document(desk_start(""), BY_CAN);
    GVariant *report = verify(document);
    ck_assert(report_says(report, "trusted"));
    ASSERT_CONTAINS(string_of(entry(report, "signer", "s")), "Utopia Virtual Document Signer");
    ck_assert_uint_eq(g_variant_n_children(entry(report, "groups", "a{sb}")), 0);
}
END_TEST

START_TEST(saved_files_make_the_same_passport)
{
    struct desk original = desk_start("--quirk long-number");
    struct document document = open_document(original, BY_CAN);
    const char *folder = new_directory();
    const char *const names[][2] = {{"COM", "EF_COM.bin"},
                                    {"SOD", "ef.sod"},
                                    {"DG1", "Datagroup1.BIN"},
                                    {"DG2", "0102.bin"},
                                    {"COM", "README.md"}};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        write_file(text("%s/%s", folder, names[i][1]), read_content(document, names[i][0]));
    // It says that it has 2 MiB.
    write_file(text("%s/DG13.bin", folder), OCTETS(0x6d, 0x83, 0x20, 0x00, 0x00, 0x00));

    struct desk copy = desk_start_without_daemon(1, text("--passport-dir %s", folder));
    copy.trust_store = original.trust_store;
    desk_start_daemon(&copy, "initiator");
    ck_assert_str_eq(exported_mrz(copy), exported_mrz(original));
    struct document copied = open_document(copy, exported_mrz(original));
    fails(start_read(copied, "DG13"), "too-large");
    assert_reads_genuine_data(copied);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("reading");
    ADD_TEST(suite, files_go_by_name_or_number);
    ADD_TEST(suite, missing_and_withheld_files_leave_it_open);
    add_tests(suite, transmit_carries_any_apdu, 2);
    ADD_TEST(suite, progress_goes_to_the_reader_alone);
    add_tests(suite, few_apdus_are_spent, 2);
    ADD_TABLE_TEST(suite, forgery_is_reported_as_what_it_is, forgeries);
    ADD_TEST(suite, report_names_the_signer_and_only_what_was_read);
    ADD_TEST(suite, saved_files_make_the_same_passport);
    return suite;
}
