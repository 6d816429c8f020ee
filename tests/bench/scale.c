// The usual work and ten times as much, on a simulator without delays, so that the daemon's own
// share is what shows.
#include "bench/bench.h"

// Noise apart, linear growth makes ten times the work take ten times as long.
#define LINEAR_WITHIN 15.0

enum {
    CLOSED_SESSION_SECONDS = 30
};

static void send_messages(struct pair pair, unsigned count)
{
    struct sessions ends = establish_channel(pair);
    struct span content = pattern(100, 1);
    for (unsigned i = 0; i < count; i++)
        assert_carries(ends.sender, ends.recipient, content);
    succeeds(session_call(ends.sender, "Terminate"));
}

static void run_services(struct pair pair, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct call *accept = start_accept(pair.b->client, "sse", 2, "");
        struct session session =
            session_of(pair.a->client, start_connect(pair.a->client, "sse", 2, ""));
        succeeds(accept);
        succeeds(session_call(session, "Terminate"));
    }
}

static void store_keys(struct pair pair, unsigned count)
{
    struct client *client = pair.a->client;
    for (unsigned i = 0; i < count; i++)
        succeeds(add_key(client, text("%u", i), pattern(32, i), ""));
    GVariant *keys = child(succeeds(call(client, MANAGER, "Manager.ListKeys", "()")), 0);
    ck_assert_uint_eq(g_variant_n_children(keys), count);
    for (unsigned i = 0; i < count; i++)
        succeeds(call(client, MANAGER, "Manager.RemoveKey", "(%s,)", text("%u", i)));
}

static const struct work {
    const char *name;
    void (*run)(struct pair pair, unsigned count);
    unsigned usual;
} works[] = {
    {"messages", send_messages, 1000},
    {"services", run_services, 100},
    {"keys", store_keys, 100},
};

struct holdings {
    double mib;
    unsigned descriptors;
};

static struct holdings holdings_of(const struct device *device)
{
    pid_t pid = device->process->pid;
    return (struct holdings){memory_mib(pid, "Anonymous"), count_descriptors(pid)};
}

static void await_closed_sessions_gone(const struct device *device)
{
    if (list_objects(device->client, "Session")->len > 1)
        g_usleep((gulong)(CLOSED_SESSION_SECONDS + 3) * G_USEC_PER_SEC);
    ck_assert_uint_le(list_objects(device->client, "Session")->len, 1);
}

static double time_work(const struct work *work, struct pair pair, unsigned count)
{
    double began = now_ms();
    work->run(pair, count);
    return now_ms() - began;
}

START_TEST(scale)
{
    if (!running_as_root())
        return;
    const struct work *work = &works[_i];
    struct pair pair = pair_start();
    work->run(pair, 1); // the first use loads OpenSSL's algorithms
    struct holdings before = holdings_of(pair.a);
    double usual = time_work(work, pair, work->usual);
    double tenfold = time_work(work, pair, 10 * work->usual);
    await_closed_sessions_gone(pair.a);
    struct holdings after = holdings_of(pair.a);
    report("%u and %u %s: %.0f and %.0f ms, ratio %.1f %s; memory %.2f then %.2f MiB; descriptors "
           "%u then %u",
           work->usual, 10 * work->usual, work->name, usual, tenfold, tenfold / usual,
           against(tenfold / usual, LINEAR_WITHIN), before.mib, after.mib, before.descriptors,
           after.descriptors);
}
END_TEST

static void configure_readers(struct device *device, struct sim *sim, unsigned first,
                              unsigned count)
{
    const char *content = "";
    for (unsigned i = 0; i < count; i++)
        content = text("%sdevice = %s\n", content, sim_device(sim, first + i));
    write_file(device->config_path, SPAN_TEXT(content));
    if (device->process)
        ck_assert_int_eq(kill(device->process->pid, SIGHUP), 0);
}

// Has `count` links carry a long message each, all at once.
static double time_readers(struct pair pair, unsigned count)
{
    enum {
        MOST = 10
    };
    configure_readers(pair.a, pair.sim, 1, count);
    configure_readers(pair.b, pair.sim, 1 + MOST, count);
    WAIT_UNTIL(list_objects(pair.a->client, "Reader")->len == count, "the readers");
    struct sessions ends[MOST];
    for (unsigned i = 0; i < count; i++)
        ends[i] = establish_channel(pair);
    struct span content = pattern(65536, 1);
    struct call *sends[MOST];
    double began = now_ms();
    for (unsigned i = 0; i < count; i++)
        sends[i] = send_data(ends[i].sender, content);
    for (unsigned i = 0; i < count; i++)
        succeeds(sends[i]);
    double took = now_ms() - began;
    for (unsigned i = 0; i < count; i++) {
        assert_retrieves(ends[i].recipient, content);
        succeeds(session_call(ends[i].sender, "Terminate"));
    }
    return took;
}

START_TEST(readers)
{
    if (!running_as_root())
        return;
    struct pair pair = {field_new(20, NULL), device_new(), device_new()};
    configure_readers(pair.a, pair.sim, 1, 1);
    configure_readers(pair.b, pair.sim, 11, 1);
    device_run(pair.a, ARGV("--role", "initiator"));
    device_run(pair.b, ARGV("--role", "target"));
    double one = time_readers(pair, 1);
    struct holdings before = holdings_of(pair.a);
    double ten = time_readers(pair, 10);
    configure_readers(pair.a, pair.sim, 1, 1);
    sim_do(pair.sim, "part");
    await_closed_sessions_gone(pair.a);
    struct holdings after = holdings_of(pair.a);
    report("64 KiB on each of 1 and 10 readers: %.0f and %.0f ms, ratio %.1f %s; memory %.2f then "
           "%.2f MiB; descriptors %u then %u",
           one, ten, ten / one, against(ten / one, LINEAR_WITHIN), before.mib, after.mib,
           before.descriptors, after.descriptors);
}
END_TEST

void add_scale_cases(Suite *suite)
{
    ADD_TABLE_TEST(suite, scale, works);
    ADD_TEST(suite, readers);
}
