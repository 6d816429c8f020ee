// The channel as a GIOStream.
#include "client/library.h"

#include <signal.h>

#define IN(stream) g_io_stream_get_input_stream(G_IO_STREAM(stream))
#define OUT(stream) g_io_stream_get_output_stream(G_IO_STREAM(stream))

static NfcsecStream *open_stream(struct end end)
{
    NfcsecStream *stream = nfcsec_session_open_stream(end.session, NULL, &failure);
    ASSERT_OK(stream);
    return stream;
}

static bool write_all(NfcsecStream *stream, struct span data)
{
    return g_output_stream_write_all(OUT(stream), data.data, data.size, NULL, NULL, &failure);
}

static void assert_reads(NfcsecStream *stream, struct span expected)
{
    g_autofree guint8 *data = g_malloc(expected.size);
    gsize size;
    ASSERT_OK(g_input_stream_read_all(IN(stream), data, expected.size, &size, NULL, &failure));
    ck_assert(same_octets(SPAN(data, size), expected));
}

static gssize read_one(NfcsecStream *stream)
{
    guint8 octet;
    return g_input_stream_read(IN(stream), &octet, 1, NULL, &failure);
}

struct copy {
    GOutputStream *to;
    struct pending *pending;
};

static struct copy start_copy(GInputStream *from, GOutputStream *to)
{
    struct copy copy = {to, pending_new()};
    g_output_stream_splice_async(to, from, G_OUTPUT_STREAM_SPLICE_CLOSE_TARGET, G_PRIORITY_DEFAULT,
                                 NULL, pending_done, copy.pending);
    return copy;
}

static struct copy start_writing(NfcsecStream *stream, struct span data)
{
    return start_copy(KEEP_OBJECT(g_memory_input_stream_new_from_bytes(bytes_of(data))),
                      OUT(stream));
}

static struct copy start_reading(NfcsecStream *stream)
{
    return start_copy(IN(stream), KEEP_OBJECT(g_memory_output_stream_new_resizable()));
}

static bool finish_copy(struct copy copy)
{
    return g_output_stream_splice_finish(copy.to, pending_await(copy.pending), &failure) >= 0;
}

static struct span copied(struct copy reading)
{
    GMemoryOutputStream *memory = G_MEMORY_OUTPUT_STREAM(reading.to);
    return SPAN(g_memory_output_stream_get_data(memory),
                g_memory_output_stream_get_data_size(memory));
}

START_TEST(carries_both_ways_at_once)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    g_autoptr(NfcsecStream) b = open_stream(ends.b);
    struct span there = pattern(150000, 1), back = pattern(30000, 2);
    struct copy copies[] = {start_reading(a), start_reading(b), start_writing(a, there),
                            start_writing(b, back)};
    for (size_t i = 0; i < G_N_ELEMENTS(copies); i++)
        ASSERT_OK(finish_copy(copies[i]));
    ck_assert(same_octets(copied(copies[0]), back));
    ck_assert(same_octets(copied(copies[1]), there));
    ck_assert_uint_eq(nfcsec_stream_get_delivered(a), there.size);
    ck_assert_uint_eq(nfcsec_stream_get_delivered(b), back.size);

    ASSERT_OK(g_io_stream_close(G_IO_STREAM(a), NULL, &failure));
    await_close(ends.b.session, "terminated");
    ck_assert_int_eq(read_one(b), 0);
    ASSERT_OK(g_io_stream_close(G_IO_STREAM(b), NULL, &failure));
}
END_TEST

START_TEST(splits_a_write_and_ends_with_an_empty_message)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    struct span data = pattern(4096 * 5 + 1, 1);
    ck_assert_int_eq(g_output_stream_write(OUT(a), data.data, data.size, NULL, &failure),
                     (gssize)data.size);
    ASSERT_OK(g_output_stream_close(OUT(a), NULL, &failure));
    static const size_t sizes[] = {4096, 4096, 4096, 4096, 4096, 1, 0};
    for (size_t i = 0, offset = 0; i < G_N_ELEMENTS(sizes); offset += sizes[i++]) {
        g_autoptr(GBytes) message =
            nfcsec_session_receive(ends.b.session, with_timeout(0), NULL, &failure);
        ck_assert(same_octets(span_of(message), SPAN(data.data + offset, sizes[i])));
    }
}
END_TEST

START_TEST(reader_may_come_after_the_writer_has_left)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    ASSERT_OK(write_all(a, pattern(5000, 1)));
    ASSERT_OK(g_io_stream_close(G_IO_STREAM(a), NULL, &failure));
    await_close(ends.b.session, "terminated");

    g_autoptr(NfcsecStream) b = open_stream(ends.b);
    assert_reads(b, pattern(5000, 1));
    ck_assert_int_eq(read_one(b), 0);
    ASSERT_FAILS(write_all(b, pattern(1, 1)), "terminated");
    ASSERT_OK(g_io_stream_close(G_IO_STREAM(b), NULL, &failure));
}
END_TEST

// Returns NULL if it fails.
static void *leave_on_end_of_file(void *stream)
{
    gssize size;
    while ((size = g_input_stream_skip(IN(stream), 4096, NULL, NULL)) > 0)
        continue;
    return size == 0 && g_io_stream_close(stream, NULL, NULL) ? stream : NULL;
}

START_TEST(peer_that_leaves_on_end_of_file_does_not_fail_the_writer)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) leaver = open_stream(_i == 0 ? ends.a : ends.b);
    g_autoptr(NfcsecStream) writer = open_stream(_i == 0 ? ends.b : ends.a);
    ASSERT_OK(g_output_stream_close(OUT(leaver), NULL, &failure));
    GThread *thread = g_thread_new("leaver", leave_on_end_of_file, leaver);
    ASSERT_OK(write_all(writer, pattern(5000, 1)));
    ASSERT_OK(g_output_stream_close(OUT(writer), NULL, &failure));
    ck_assert_ptr_nonnull(g_thread_join(thread));
}
END_TEST

START_TEST(dropped_stream_is_no_end_of_file)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    NfcsecStream *a = open_stream(ends.a);
    g_autoptr(NfcsecStream) b = open_stream(ends.b);
    ASSERT_OK(write_all(a, pattern(100, 1)));
    g_object_unref(a);
    assert_reads(b, pattern(100, 1));
    ASSERT_FAILS(read_one(b) >= 0, "terminated");
    ASSERT_FAILS(g_io_stream_close(G_IO_STREAM(b), NULL, &failure), "terminated");
}
END_TEST

START_TEST(parting_midway_fails_both_ends)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    g_autoptr(NfcsecStream) b = open_stream(ends.b);
    struct span data = pattern(8 << 20, 1); // more than the queues hold
    struct copy writing = start_writing(a, data);
    WAIT_UNTIL(nfcsec_stream_get_delivered(a) > 0, "some progress");
    sim_do(ends.pair.sim, "part");
    ASSERT_FAILS(finish_copy(writing), "link-lost");

    struct copy reading = start_reading(b);
    ASSERT_FAILS(finish_copy(reading), "link-lost");
    ck_assert_uint_ge(copied(reading).size, nfcsec_stream_get_delivered(a));
    ck_assert(same_octets(copied(reading), SPAN(data.data, copied(reading).size)));
}
END_TEST

START_TEST(undelivered_data_fails_flush_and_close)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    ASSERT_OK(write_all(a, pattern(100, 1)));
    ASSERT_OK(g_output_stream_flush(OUT(a), NULL, &failure));
    ck_assert_uint_eq(nfcsec_stream_get_delivered(a), 100);

    kill(ends.pair.a->process->pid, SIGSTOP);
    ASSERT_OK(write_all(a, pattern(100, 2)));
    sim_do(ends.pair.sim, "part");
    kill(ends.pair.a->process->pid, SIGCONT);
    ASSERT_FAILS(g_output_stream_flush(OUT(a), NULL, &failure), "link-lost");
    ASSERT_FAILS(g_output_stream_close(OUT(a), NULL, &failure), "link-lost");
    ASSERT_FAILS(g_io_stream_close(G_IO_STREAM(a), NULL, &failure), "link-lost");
    ck_assert_uint_eq(nfcsec_stream_get_delivered(a), 100);
}
END_TEST

START_TEST(killed_daemon_fails_a_read)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    struct copy reading = start_reading(a);
    process_kill(g_steal_pointer(&ends.pair.a->process));
    ASSERT_FAILS(finish_copy(reading), "no-daemon");
}
END_TEST

START_TEST(cancelling_keeps_the_stream_whole)
{
    struct ends ends = ends_start(NFCSEC_SERVICE_CHANNEL);
    g_autoptr(NfcsecStream) a = open_stream(ends.a);
    g_autoptr(NfcsecStream) b = open_stream(ends.b);
    GCancellable *cancellable = KEEP_OBJECT(g_cancellable_new());
    struct pending *read = pending_new(), *flush = pending_new();
    guint8 octet;

    kill(ends.pair.a->process->pid, SIGSTOP);
    ASSERT_OK(write_all(a, pattern(100, 1)));
    g_output_stream_flush_async(OUT(a), G_PRIORITY_DEFAULT, cancellable, pending_done, flush);
    g_input_stream_read_async(IN(b), &octet, 1, G_PRIORITY_DEFAULT, cancellable, pending_done,
                              read);
    library_settle(ends.b.client); // operations start in order
    g_cancellable_cancel(cancellable);
    ASSERT_FAILS(g_output_stream_flush_finish(OUT(a), pending_await(flush), &failure), "cancelled");
    ASSERT_FAILS(g_input_stream_read_finish(IN(b), pending_await(read), &failure) >= 0,
                 "cancelled");
    kill(ends.pair.a->process->pid, SIGCONT);
    assert_reads(b, pattern(100, 1));

    ASSERT_FAILS(g_io_stream_close(G_IO_STREAM(a), cancellable, &failure), "cancelled");
    ASSERT_FAILS(read_one(b) >= 0, "terminated");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stream");
    ADD_TEST(suite, carries_both_ways_at_once);
    ADD_TEST(suite, splits_a_write_and_ends_with_an_empty_message);
    ADD_TEST(suite, reader_may_come_after_the_writer_has_left);
    add_tests(suite, peer_that_leaves_on_end_of_file_does_not_fail_the_writer, 2);
    ADD_TEST(suite, dropped_stream_is_no_end_of_file);
    ADD_TEST(suite, parting_midway_fails_both_ends);
    ADD_TEST(suite, undelivered_data_fails_flush_and_close);
    ADD_TEST(suite, killed_daemon_fails_a_read);
    ADD_TEST(suite, cancelling_keeps_the_stream_whole);
    return suite;
}
