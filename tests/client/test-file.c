// File transfers, also against a peer that writes the messages of docs/files.md itself.
#include "client/library.h"

#include <unistd.h>

enum {
    OFFER = 1,
    READY,
    ACCEPT,
    DIGEST,
    HAVE,
    START,
    DATA,
    SAVED,
    REFUSAL
};

#define LITERAL(text)                                                                              \
    {                                                                                              \
        (const uint8_t *)(text), sizeof(text) - 1                                                  \
    }

static struct span join(struct span first, struct span second)
{
    GByteArray *both = KEEP(g_byte_array_new(), g_byte_array_unref);
    g_byte_array_append(both, first.data, (unsigned)first.size);
    g_byte_array_append(both, second.data, (unsigned)second.size);
    return SPAN(both->data, both->len);
}

static struct span number(uint64_t value)
{
    return join(SPAN(&(uint64_t){GUINT64_TO_BE(value)}, 8), SPAN_EMPTY);
}

static struct span sha256(struct span content)
{
    uint8_t digest[32];
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, content.data, (gssize)content.size);
    g_checksum_get_digest(checksum, digest, &(gsize){sizeof digest});
    return join(SPAN_OF(digest), SPAN_EMPTY);
}

static struct span message(uint8_t type, struct span body)
{
    return join(join(SPAN_TEXT("nfcsec-file\1"), OCTETS(type)), body);
}

static unsigned count_entries(const char *folder)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    unsigned count = 0;
    while (g_dir_read_name(entries))
        count++;
    return count;
}

// The library runs on `a`, and the test speaks on `b`.
struct bout {
    struct ends ends;
    const char *folder, *path;
    NfcsecFileTransfer *transfer;
    GCancellable *cancellable;
    struct pending *pending;
};

static void say(const struct bout *bout, struct span octets)
{
    // The transfer may end the session before the delivery is confirmed.
    nfcsec_session_send(bout->ends.b.session, bytes_of(octets), NULL, NULL);
}

static void expect(const struct bout *bout, uint8_t type, struct span body)
{
    g_autoptr(GBytes) got = nfcsec_session_receive(bout->ends.b.session, NULL, NULL, &failure);
    ck_assert_str_eq(hex(span_of(got)), hex(message(type, body)));
}

static struct bout bout_new(void)
{
    struct bout bout = {.ends = ends_start(NFCSEC_SERVICE_CHANNEL), .folder = new_directory()};
    bout.path = text("%s/name", bout.folder);
    return bout;
}

static void start(struct bout *bout, NfcsecFileTransfer *transfer)
{
    ASSERT_OK(transfer);
    bout->transfer = KEEP_OBJECT(transfer);
    bout->cancellable = KEEP_OBJECT(g_cancellable_new());
    bout->pending = pending_new();
    nfcsec_file_transfer_run_async(transfer, bout->ends.a.session, bout->cancellable, pending_done,
                                   bout->pending);
}

static bool finish(const struct bout *bout)
{
    return nfcsec_file_transfer_run_finish(bout->transfer, pending_await(bout->pending), &failure);
}

static struct bout start_receiver(void)
{
    struct bout bout = bout_new();
    start(&bout, nfcsec_file_transfer_new_receive(bout.folder, &failure));
    expect(&bout, READY, SPAN_EMPTY);
    return bout;
}

static void offer(const struct bout *bout, struct span content)
{
    say(bout, message(OFFER, join(number(content.size), SPAN_TEXT("name"))));
    expect(bout, ACCEPT, SPAN_EMPTY);
    say(bout, message(DIGEST, sha256(content)));
}

static struct bout receiver_awaiting_start(struct span content)
{
    struct bout bout = start_receiver();
    offer(&bout, content);
    expect(&bout, HAVE, join(number(0), sha256(SPAN_EMPTY)));
    return bout;
}

static struct bout receiver_awaiting_data(struct span content)
{
    struct bout bout = receiver_awaiting_start(content);
    say(&bout, message(START, number(0)));
    return bout;
}

static struct bout sender_awaiting_have(struct span content)
{
    struct bout bout = bout_new();
    write_file(bout.path, content);
    start(&bout, nfcsec_file_transfer_new_send(bout.path, &failure));
    expect(&bout, OFFER, join(number(content.size), SPAN_TEXT("name")));
    say(&bout, message(READY, SPAN_EMPTY));
    say(&bout, message(ACCEPT, SPAN_EMPTY));
    expect(&bout, DIGEST, sha256(content));
    return bout;
}

static void note_progress(NfcsecFileTransfer *transfer, guint64 done, guint64 size, GString *steps)
{
    ck_assert_str_eq(nfcsec_file_transfer_get_name(transfer), "name");
    g_string_append_printf(steps, "%u/%u ", (unsigned)done, (unsigned)size);
}

START_TEST(both_forms_report_each_step_and_run_once)
{
    struct bout bout = start_receiver();
    g_cancellable_cancel(bout.cancellable);
    ASSERT_FAILS(finish(&bout), "cancelled");
    ends_establish(&bout.ends, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_P256, NULL);
    ASSERT_FAILS(nfcsec_file_transfer_run(bout.transfer, bout.ends.a.session, NULL, &failure),
                 "invalid-state");

    const char *source = text("%s/name", new_directory());
    struct span content = pattern(9000, 1);
    write_file(source, content);
    start(&bout, nfcsec_file_transfer_new_receive(bout.folder, &failure));
    g_autoptr(NfcsecFileTransfer) sender = nfcsec_file_transfer_new_send(source, &failure);
    g_autoptr(GString) sent = g_string_new(""), received = g_string_new("");
    g_signal_connect(sender, "progress", G_CALLBACK(note_progress), sent);
    g_signal_connect(bout.transfer, "progress", G_CALLBACK(note_progress), received);
    ASSERT_OK(nfcsec_file_transfer_run(sender, bout.ends.b.session, NULL, &failure));
    ck_assert(same_octets(read_file(bout.path), content));
    ASSERT_OK(finish(&bout));
    ck_assert_str_eq(sent->str, "0/9000 4096/9000 8192/9000 9000/9000 ");
    ck_assert_str_eq(received->str, sent->str);
    ck_assert_str_eq(nfcsec_file_transfer_get_path(bout.transfer), bout.path);
    ck_assert_str_eq(nfcsec_file_transfer_get_sha256(sender), hex(sha256(content)));
    await_close(bout.ends.a.session, "terminated");
}
END_TEST

START_TEST(cancelled_receiver_keeps_a_part_of_format_1)
{
    struct span content = pattern(5000, 1), first = SPAN(content.data, 4096);
    struct bout bout = receiver_awaiting_data(content);
    say(&bout, message(DATA, first));
    WAIT_UNTIL(nfcsec_file_transfer_get_done(bout.transfer) == first.size, "the first data");
    g_cancellable_cancel(bout.cancellable);
    ASSERT_FAILS(finish(&bout), "cancelled");
    await_close(bout.ends.b.session, "terminated");
    const char *part = text("%s/.nfcsec-part-1-%.16s-%.32s", bout.folder,
                            hex(sha256(SPAN_TEXT("name"))), hex(sha256(content)));
    ck_assert(same_octets(read_file(part), first));

    ends_establish(&bout.ends, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_P256, NULL);
    start(&bout, nfcsec_file_transfer_new_receive(bout.folder, &failure));
    expect(&bout, READY, SPAN_EMPTY);
    offer(&bout, content);
    expect(&bout, HAVE, join(number(first.size), sha256(first)));
    say(&bout, message(START, number(first.size)));
    say(&bout, message(DATA, SPAN(content.data + first.size, content.size - first.size)));
    expect(&bout, SAVED, SPAN_EMPTY);
    ASSERT_OK(finish(&bout));
    ck_assert(same_octets(read_file(bout.path), content));
    ck_assert_uint_eq(nfcsec_file_transfer_get_resumed(bout.transfer), first.size);
}
END_TEST

static void note_offer(NfcsecFileTransfer *transfer, const char *name, guint64 size, GString *seen)
{
    g_string_append_printf(seen, "%s %u", name, (unsigned)size);
}

static struct bout receiver_awaiting_answer(void)
{
    struct bout bout = start_receiver();
    g_autoptr(GString) seen = g_string_new("");
    g_signal_connect(bout.transfer, "offer", G_CALLBACK(note_offer), seen);
    nfcsec_file_transfer_answer(bout.transfer, true); // before the question, so it does not count
    say(&bout, message(OFFER, join(number(100), SPAN_TEXT("name"))));
    WAIT_UNTIL(seen->len > 0, "the offer");
    ck_assert_str_eq(seen->str, "name 100");
    return bout;
}

START_TEST(offer_can_be_accepted_later)
{
    struct bout bout = receiver_awaiting_answer();
    struct span content = pattern(100, 1);
    ASSERT_FAILS(nfcsec_session_receive(bout.ends.b.session, with_timeout(100), NULL, &failure),
                 "timeout");
    nfcsec_file_transfer_answer(bout.transfer, true);
    expect(&bout, ACCEPT, SPAN_EMPTY);
    say(&bout, message(DIGEST, sha256(content)));
    say(&bout, message(START, number(0)));
    say(&bout, message(DATA, content));
    ASSERT_OK(finish(&bout));
    ck_assert(same_octets(read_file(bout.path), content));
}
END_TEST

START_TEST(offer_can_be_declined)
{
    struct bout bout = receiver_awaiting_answer();
    nfcsec_file_transfer_answer(bout.transfer, false);
    nfcsec_file_transfer_answer(bout.transfer, true);
    expect(&bout, REFUSAL, number(8));
    ASSERT_FAILS(finish(&bout), "declined");
    ck_assert_uint_eq(count_entries(bout.folder), 0);
}
END_TEST

START_TEST(open_offer_ends_with_the_link_or_by_cancelling)
{
    struct bout bout = receiver_awaiting_answer();
    if (_i == 0)
        sim_do(bout.ends.pair.sim, "part");
    else
        g_cancellable_cancel(bout.cancellable);
    ASSERT_FAILS(finish(&bout), _i == 0 ? "link-lost" : "cancelled");
}
END_TEST

static const struct span bad_names[] = {
    LITERAL("../up"),      LITERAL("/absolute"),
    LITERAL("a/b"),        LITERAL(".."),
    LITERAL(".hidden"),    LITERAL("a\nb"),
    LITERAL("a\033[2J"),   LITERAL("a\0b"),
    LITERAL("a\xff"),      LITERAL("a\xc2\x9b"),
    LITERAL("a\xc0\xafz"), {(const uint8_t[]){'a', 0xe2, 0x80, 0xae}, 4},
    LITERAL("\u200d.a"),   LITERAL("a\u200b"),
    LITERAL("a\u200f"),    {(const uint8_t[]){'a', 0xe2, 0x81, 0xa7}, 4},
};

START_TEST(hostile_name_is_refused)
{
    struct bout bout = start_receiver();
    say(&bout, message(OFFER, join(number(1), bad_names[_i])));
    expect(&bout, REFUSAL, number(1));
    ASSERT_FAILS(finish(&bout), "protocol-error");
    ck_assert_ptr_null(nfcsec_file_transfer_get_name(bout.transfer));
    ck_assert_uint_eq(count_entries(bout.folder), 0);
}
END_TEST

static const struct {
    struct span octets;
    const char *cause;
} bad_openings[] = {
    {LITERAL(""), "not transferring"},
    {LITERAL("nfcsec-file\2\1"), "versions"},
    {LITERAL("nfcsec-file\1"), "malformed"},
    {LITERAL("nfcsec-file\1\12"), "malformed"},
    {LITERAL("nfcsec-file\1\10"), "out of turn"},
    {LITERAL("nfcsec-file\1\1\0\0\0\0\0\0\0\1"), "malformed"},
    {LITERAL("nfcsec-file\1\1\200\0\0\0\0\0\0\0name"), "malformed"},
};

START_TEST(bad_opening_is_named)
{
    struct bout bout = start_receiver();
    say(&bout, bad_openings[_i].octets);
    const char *said = ASSERT_FAILS(finish(&bout), "protocol-error");
    ASSERT_CONTAINS(said, bad_openings[_i].cause);
}
END_TEST

START_TEST(size_is_checked_against_the_free_space)
{
    struct bout bout = start_receiver();
    say(&bout, message(OFFER, join(number(INT64_MAX), SPAN_TEXT("name"))));
    expect(&bout, REFUSAL, number(3));
    ASSERT_FAILS(finish(&bout), "io-error");
}
END_TEST

START_TEST(start_beyond_the_part_is_refused)
{
    struct bout bout = receiver_awaiting_start(pattern(100, 1));
    say(&bout, message(START, number(50)));
    ASSERT_FAILS(finish(&bout), "protocol-error");
    ck_assert_uint_eq(count_entries(bout.folder), 0);
}
END_TEST

static const size_t wrong_data_sizes[] = {99, 100, 101};

START_TEST(wrong_data_is_not_saved)
{
    struct bout bout = receiver_awaiting_data(pattern(100, 1));
    say(&bout, message(DATA, pattern(wrong_data_sizes[_i], 2)));
    ASSERT_FAILS(finish(&bout), "protocol-error");
    ck_assert_uint_eq(count_entries(bout.folder), 0);
}
END_TEST

START_TEST(file_that_appears_meanwhile_stays)
{
    struct span content = pattern(100, 1);
    struct bout bout = receiver_awaiting_data(content);
    write_file(bout.path, SPAN_TEXT("mine"));
    say(&bout, message(DATA, content));
    expect(&bout, REFUSAL, number(4));
    ASSERT_FAILS(finish(&bout), "file-exists");
    ck_assert(same_octets(read_file(bout.path), SPAN_TEXT("mine")));
}
END_TEST

START_TEST(second_receiver_leaves_the_part_to_the_first)
{
    struct span content = pattern(100, 1);
    struct bout first = receiver_awaiting_data(content), second = bout_new();
    start(&second, nfcsec_file_transfer_new_receive(first.folder, &failure));
    expect(&second, READY, SPAN_EMPTY);
    offer(&second, content);
    expect(&second, REFUSAL, number(5));
    ASSERT_FAILS(finish(&second), "busy");
    say(&first, message(DATA, content));
    ASSERT_OK(finish(&first));
    ck_assert(same_octets(read_file(first.path), content));
}
END_TEST

START_TEST(delivery_alone_is_no_success)
{
    struct span content = pattern(100, 1);
    struct bout bout = sender_awaiting_have(content);
    say(&bout, message(HAVE, join(number(40), sha256(SPAN(content.data, 40)))));
    expect(&bout, START, number(40));
    expect(&bout, DATA, SPAN(content.data + 40, 60));
    ASSERT_OK(nfcsec_session_terminate(bout.ends.b.session, NULL, &failure));
    ASSERT_FAILS(finish(&bout), "terminated");
}
END_TEST

START_TEST(part_longer_than_the_file_is_refused)
{
    struct bout bout = sender_awaiting_have(pattern(100, 1));
    say(&bout, message(HAVE, join(number(101), sha256(SPAN_EMPTY))));
    ASSERT_FAILS(finish(&bout), "protocol-error");
}
END_TEST

START_TEST(file_that_shrinks_fails_the_sender)
{
    struct bout bout = sender_awaiting_have(pattern(100, 1));
    ck_assert_int_eq(truncate(bout.path, 50), 0);
    say(&bout, message(HAVE, join(number(0), sha256(SPAN_EMPTY))));
    const char *said = ASSERT_FAILS(finish(&bout), "io-error");
    ASSERT_CONTAINS(said, "has changed");
}
END_TEST

#ifdef WITH_TYPELIB
START_TEST(python_receives_with_progress)
{
    static const char script[] =
        "import gi, sys\n"
        "gi.require_version('Nfcsec', '1.0')\n"
        "from gi.repository import Nfcsec\n"
        "transfer = Nfcsec.FileTransfer.new_receive(sys.argv[2])\n"
        "transfer.connect('progress', lambda t, done, size: print(t.get_name(), done, size))\n"
        "client = Nfcsec.Client.new(sys.argv[1], None)\n"
        "options = Nfcsec.Options.new()\n"
        "options.set_retry(True)\n"
        "transfer.run(client.connect_peer('sch', 2, options, None), None)\n";
    struct bout bout = {.ends = ends_start(NULL), .path = text("%s/name", new_directory())};
    write_file(bout.path, pattern(100, 1));
    struct process *python = process_start(
        ARGV("/usr/bin/python3", "-c", script, bout.ends.pair.b->address, new_directory()),
        &(struct process_options){.environment = ARGV("GI_TYPELIB_PATH=" LIBRARY_DIRECTORY,
                                                      "LD_LIBRARY_PATH=" LIBRARY_DIRECTORY)});
    NfcsecOptions *options = with_timeout(PROCESS_DEADLINE_MS);
    nfcsec_options_set_retry(options, true);
    g_autoptr(NfcsecSession) session = nfcsec_client_connect_peer(
        bout.ends.a.client, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_P256, options, NULL, &failure);
    ASSERT_OK(session);
    bout.ends.a.session = session;
    start(&bout, nfcsec_file_transfer_new_send(bout.path, &failure));
    ASSERT_OK(finish(&bout));
    ck_assert_str_eq(KEEP(process_read_all(python), g_free), "name 0 100\nname 100 100\n");
    ck_assert_int_eq(process_wait(python), 0);
}
END_TEST
#endif

Suite *test_suite(void)
{
    Suite *suite = suite_create("file");
    ADD_TEST(suite, both_forms_report_each_step_and_run_once);
    ADD_TEST(suite, cancelled_receiver_keeps_a_part_of_format_1);
    ADD_TEST(suite, offer_can_be_accepted_later);
    ADD_TEST(suite, offer_can_be_declined);
    add_tests(suite, open_offer_ends_with_the_link_or_by_cancelling, 2);
    ADD_TABLE_TEST(suite, hostile_name_is_refused, bad_names);
    ADD_TABLE_TEST(suite, bad_opening_is_named, bad_openings);
    ADD_TEST(suite, size_is_checked_against_the_free_space);
    ADD_TEST(suite, start_beyond_the_part_is_refused);
    ADD_TABLE_TEST(suite, wrong_data_is_not_saved, wrong_data_sizes);
    ADD_TEST(suite, file_that_appears_meanwhile_stays);
    ADD_TEST(suite, second_receiver_leaves_the_part_to_the_first);
    ADD_TEST(suite, delivery_alone_is_no_success);
    ADD_TEST(suite, part_longer_than_the_file_is_refused);
    ADD_TEST(suite, file_that_shrinks_fails_the_sender);
#ifdef WITH_TYPELIB
    ADD_TEST(suite, python_receives_with_progress);
#endif
    return suite;
}
