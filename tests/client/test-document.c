#include "client/library.h"
#include "support/desk.h"

static NfcsecAccessKey *mrz_key(struct desk desk)
{
    return KEEP_OBJECT(nfcsec_access_key_new_mrz(desk_mrz(desk)));
}

static NfcsecDocument *open_with(NfcsecClient *client, NfcsecAccessKey *key, const char *method)
{
    NfcsecOptions *options = KEEP_OBJECT(nfcsec_options_new());
    nfcsec_options_set_method(options, method);
    nfcsec_options_set_key(options, "does not apply");
    NfcsecDocument *document = nfcsec_client_open_document(client, key, options, NULL, &failure);
    ASSERT_OK(document);
    return KEEP_OBJECT(document);
}

static NfcsecDocument *open_passport(struct desk desk)
{
    return open_with(library_client(desk.device), mrz_key(desk), NULL);
}

static struct span read_whole(NfcsecDocument *document, const char *name)
{
    return span_of(KEEP(nfcsec_document_read_file(document, name, NULL, &failure), g_bytes_unref));
}

static NfcsecReport *verify(NfcsecDocument *document)
{
    NfcsecReport *report = nfcsec_document_verify(document, NULL, &failure);
    ASSERT_OK(report);
    return KEEP_OBJECT(report);
}

START_TEST(each_kind_of_key_opens_the_passport)
{
    struct desk desk = desk_start("");
    NfcsecClient *client = library_client(desk.device);
    const char *line = strchr(desk_mrz(desk), '\n') + 1;
    const struct {
        NfcsecAccessKey *key;
        const char *method, *access;
    } ways[] = {
        {mrz_key(desk), "bac", "bac"},
        {KEEP_OBJECT(nfcsec_access_key_new_can((const char *)read_file(desk.can_path).data)), NULL,
         "pace-gm"},
        {KEEP_OBJECT(nfcsec_access_key_new_fields(text("%.9s", line), text("%.6s", line + 13),
                                                  text("%.6s", line + 21))),
         "pace", "pace-gm"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(ways); i++) {
        NfcsecDocument *document = open_with(client, ways[i].key, ways[i].method);
        ck_assert_str_eq(nfcsec_document_get_access(document), ways[i].access);
        ASSERT_CONTAINS(nfcsec_document_get_cipher(document), i == 0 ? "3des" : "aes-");
        ck_assert_str_eq(nfcsec_document_get_state(document), "open");
        ck_assert_str_eq(nfcsec_document_get_reader_path(document), device_reader(desk.device));
        ck_assert_uint_eq(nfcsec_document_get_owner(document), geteuid());
        struct span dg1 = read_whole(document, "DG1");
        ck_assert_ptr_nonnull(memmem(dg1.data, dg1.size, line, 44));
        ASSERT_OK(nfcsec_document_close(document, NULL, &failure));
    }
}
END_TEST

START_TEST(bad_keys_are_refused)
{
    struct desk desk = desk_start("");
    NfcsecClient *client = library_client(desk.device);
    NfcsecAccessKey *other = KEEP_OBJECT(nfcsec_access_key_new_fields("X1", "800101", "300101"));
    ASSERT_FAILS(nfcsec_client_open_document(client, other, NULL, NULL, &failure), "access-denied");
    NfcsecAccessKey *binary = KEEP_OBJECT(nfcsec_access_key_new_mrz("\xff"));
    ASSERT_FAILS(nfcsec_client_open_document(client, binary, NULL, NULL, &failure),
                 "invalid-argument");
}
END_TEST

struct seen {
    GThread *thread;
    unsigned count, done, total;
};

static void on_progress(NfcsecDocument *document, const char *name, unsigned done, unsigned total,
                        struct seen *seen)
{
    ck_assert_str_eq(name, "DG2");
    ck_assert(g_thread_self() == seen->thread && done >= seen->done);
    *seen = (struct seen){seen->thread, seen->count + 1, done, total};
}

START_TEST(progress_comes_before_the_result_in_both_forms)
{
    NfcsecDocument *document = open_passport(desk_start(""));
    struct seen seen = {.thread = g_thread_self()};
    g_signal_connect(document, "progress", G_CALLBACK(on_progress), &seen);
    struct span blocking = read_whole(document, "DG2");
    ck_assert(seen.count > 0 && seen.done == blocking.size && seen.total == blocking.size);

    seen = (struct seen){.thread = g_thread_self()};
    struct pending *reading = pending_new();
    nfcsec_document_read_file_async(document, "DG2", NULL, pending_done, reading);
    g_autoptr(GBytes) content =
        nfcsec_document_read_file_finish(document, pending_await(reading), &failure);
    ck_assert(same_octets(span_of(content), blocking));
    ck_assert_uint_eq(seen.done, blocking.size);
}
END_TEST

static void cancel_in_portrait(NfcsecDocument *document, const char *name, unsigned done,
                               unsigned total, GCancellable *cancellable)
{
    if (g_str_equal(name, "DG2"))
        g_cancellable_cancel(cancellable);
}

START_TEST(read_gives_holder_portrait_and_verdict_after_a_cancelled_one)
{
    // On the air's own time, the portrait outlasts the cancelling.
    NfcsecDocument *document = open_passport(desk_start("--realtime --quirk large-file"));
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    g_signal_connect(document, "progress", G_CALLBACK(cancel_in_portrait), cancellable);
    ASSERT_FAILS(nfcsec_document_read(document, NULL, cancellable, &failure), "cancelled");

    NfcsecOptions *options = KEEP_OBJECT(nfcsec_options_new());
    nfcsec_options_set_with_files(options, TRUE);
    g_autoptr(NfcsecReading) reading = nfcsec_document_read(document, options, NULL, &failure);
    ASSERT_OK(reading);
    ck_assert_str_eq(nfcsec_reading_get_verdict(reading), "genuine");
    ck_assert_str_eq(nfcsec_reading_get_holder(reading, "given-names"), "VIRTUAL SAMPLE");
    ck_assert_str_eq(nfcsec_reading_get_holder(reading, "optional-data"), "");
    ck_assert_str_eq(nfcsec_reading_get_group_state(reading, "DG2"), "vouched");
    ck_assert_str_eq(hex(SPAN(span_of(nfcsec_reading_get_portrait(reading)).data, 3)), "ffd8ff");
    ck_assert(
        same_octets(span_of(nfcsec_reading_get_file(reading, "DG1")), read_whole(document, "DG1")));

    struct pending *again = pending_new();
    nfcsec_document_read_async(document, NULL, NULL, pending_done, again);
    g_autoptr(NfcsecReading) plain =
        nfcsec_document_read_finish(document, pending_await(again), &failure);
    ck_assert_str_eq(nfcsec_reading_get_verdict(plain), "genuine");
    ck_assert_ptr_null(nfcsec_reading_get_file(plain, "DG1"));
}
END_TEST

START_TEST(report_is_genuine_only_with_data_and_trust)
{
    struct desk desk = desk_start("");
    NfcsecDocument *document = open_passport(desk);
    NfcsecReport *report = verify(document);
    ck_assert(nfcsec_report_get_trusted(report) && !nfcsec_report_get_genuine(report));
    read_whole(document, "DG1");
    report = verify(document);
    ck_assert(nfcsec_report_get_genuine(report));
    ck_assert(nfcsec_report_vouches_for(report, "DG1") &&
              !nfcsec_report_vouches_for(report, "DG2"));
    g_auto(GStrv) groups = nfcsec_report_list_groups(report);
    ck_assert(g_strv_equal((const char *const *)groups, ARGV("DG1")));
    ck_assert_str_ne(nfcsec_report_get_signer(report), "");
    ck_assert_str_eq(nfcsec_report_get_problem(report), "");

    ck_assert_int_eq(unlink(text("%s/csca.pem", desk.trust_store)), 0);
    report = verify(document);
    ck_assert(nfcsec_report_get_signature_valid(report) && !nfcsec_report_get_genuine(report));
    ASSERT_CONTAINS(nfcsec_report_get_problem(report), "CSCA");
}
END_TEST

START_TEST(calls_work_until_the_document_is_closed)
{
    NfcsecDocument *document = open_passport(desk_start(""));
    GBytes *select_com = bytes_of(OCTETS(0x00, 0xa4, 0x02, 0x0c, 0x02, 0x01, 0x1e));
    g_autoptr(GBytes) response = nfcsec_document_transmit(document, select_com, NULL, &failure);
    ck_assert_str_eq(hex(span_of(response)), "9000");
    ASSERT_FAILS(nfcsec_document_read_file(document, "DG9", NULL, &failure), "no-such-file");
    for (int i = 0; i < 2; i++)
        ASSERT_OK(nfcsec_document_close(document, NULL, &failure));
    ASSERT_FAILS(nfcsec_document_read_file(document, "COM", NULL, &failure), "terminated");
    ck_assert_str_eq(nfcsec_document_get_close_reason(document), "terminated");
}
END_TEST

START_TEST(cancelled_open_leaves_the_card_to_the_next_caller)
{
    struct desk desk = desk_start("");
    sim_do(desk.sim, "remove-card");
    NfcsecClient *client = library_client(desk.device);
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *opening = pending_new();
    nfcsec_client_open_document_async(client, mrz_key(desk), with_timeout(NFCSEC_TIMEOUT_NEVER),
                                      cancellable, pending_done, opening);
    library_settle(client);
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(nfcsec_client_open_document_finish(client, pending_await(opening), &failure),
                 "cancelled");
    sim_do(desk.sim, "insert-card");
    NfcsecDocument *document = open_with(client, mrz_key(desk), NULL);
    g_autoptr(GPtrArray) documents = nfcsec_client_list_documents(client);
    ck_assert(documents->len == 1 && documents->pdata[0] == document);
}
END_TEST

START_TEST(document_closes_when_the_daemon_dies)
{
    struct desk desk = desk_start("");
    NfcsecDocument *document = open_passport(desk);
    process_kill(g_steal_pointer(&desk.device->process));
    WAIT_UNTIL(g_str_equal(nfcsec_document_get_state(document), "closed"), "the document to close");
    ASSERT_FAILS(nfcsec_document_verify(document, NULL, &failure), "no-daemon");
}
END_TEST

START_TEST(chip_is_told_from_its_copy)
{
    NfcsecDocument *document =
        open_passport(desk_start(text("--chip-key ca:aes-128:13%s", _i ? " --quirk copy" : "")));
    g_autofree char *chip = NULL, *method = NULL;
    gboolean trusted = FALSE;
    ASSERT_OK(
        nfcsec_document_authenticate_chip(document, &chip, &method, &trusted, NULL, &failure));
    ck_assert_str_eq(chip, _i ? "failed" : "original");
    ck_assert_str_eq(method, "chip-authentication");
    ck_assert(trusted);
    ASSERT_OK(nfcsec_document_authenticate_chip(document, NULL, NULL, NULL, NULL, &failure));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("document");
    ADD_TEST(suite, each_kind_of_key_opens_the_passport);
    add_tests(suite, chip_is_told_from_its_copy, 2);
    ADD_TEST(suite, bad_keys_are_refused);
    ADD_TEST(suite, progress_comes_before_the_result_in_both_forms);
    ADD_TEST(suite, read_gives_holder_portrait_and_verdict_after_a_cancelled_one);
    ADD_TEST(suite, report_is_genuine_only_with_data_and_trust);
    ADD_TEST(suite, calls_work_until_the_document_is_closed);
    ADD_TEST(suite, cancelled_open_leaves_the_card_to_the_next_caller);
    ADD_TEST(suite, document_closes_when_the_daemon_dies);
    return suite;
}
