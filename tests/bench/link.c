// Two real daemons on the simulator in real time, seen from a D-Bus client.
#include "bench/bare.h"
#include "bench/bench.h"
#include "nfcsec/general-bytes.h"
#include "nfcsec/suite.h"

enum {
    HANDSHAKES = 41,
    MESSAGES = 7,
    BARE_MESSAGES = 3,
    MESSAGE_SIZE = 8192,
    TAPS = 50,
    IDLE_SECONDS = 30,
};

static const int rates[] = {106, 424};

static struct pair realtime_pair(int kbit, const char *role_a, const char *role_b)
{
    struct pair pair = {.sim = field_new(2, ARGV("--realtime"))};
    pair.b = device_start(pair.sim, 2, role_b, ARGV("--bitrate", text("%d", kbit)));
    pair.a = device_start(pair.sim, 1, role_a, ARGV("--bitrate", text("%d", kbit)));
    await_object(pair.a->client, "Reader.State", "linked");
    return pair;
}

static void measure_handshake(struct pair pair, int kbit, const struct suite *suite)
{
    struct samples times = {0};
    while (times.count < HANDSHAKES) {
        struct call *accept = start_accept(pair.b->client, "sse", suite->pid, "");
        pause_at_random(200, 400);
        double began = now_ms();
        struct call *connect = start_connect(pair.a->client, "sse", suite->pid, "");
        succeeds(connect);
        samples_add(&times, now_ms() - began);
        succeeds(accept);
        succeeds(session_call(session_of(pair.a->client, connect), "Terminate"));
    }
    // Each frame has a header and a SEP, and the first a PID.
    const struct exchange series[] = {
        {3 + suite->steps[PDU_ACT_REQ].size, 2 + suite->steps[PDU_ACT_RES].size},
        {2 + suite->steps[PDU_VFY_REQ].size, 2 + suite->steps[PDU_VFY_RES].size},
    };
    double bare = bare_time(kbit, series, G_N_ELEMENTS(series), HANDSHAKES);
    double median = samples_quantile(&times, 0.5);
    report("handshake, suite %u, %d kbit/s: %.1f ms, bare %.1f ms, ratio %.3f %s; slowest %.1f ms",
           suite->pid, kbit, median, bare, median / bare, against(median / bare, 1.10),
           samples_quantile(&times, 1));
}

START_TEST(handshake)
{
    struct pair pair = realtime_pair(rates[_i], "initiator", "target");
    share_key(pair.a->client, pair.b->client);
    for (const struct suite *const *suite = suites; *suite; suite++)
        if (suite_find((*suite)->pid))
            measure_handshake(pair, rates[_i], *suite);
}
END_TEST

// The frames of one message, up to the peer's frame that follows its last piece.
static double bare_message(int kbit, bool from_initiator)
{
    struct exchange series[MESSAGE_SIZE / FRAME_MIN];
    size_t count = 0;
    for (size_t left = ENC_HEADER_SIZE + MESSAGE_SIZE + TAG_SIZE, piece; left > 0; left -= piece) {
        piece = MIN(left, FRAME_DEFAULT - 1);
        series[count++] =
            from_initiator ? (struct exchange){1 + piece, 1} : (struct exchange){1, 1 + piece};
    }
    if (!from_initiator)
        series[count++] = (struct exchange){1, 1};
    return bare_time(kbit, series, count, BARE_MESSAGES);
}

START_TEST(message)
{
    int kbit = rates[_i / 2];
    bool from_initiator = _i % 2 == 0;
    struct sessions ends = establish_channel(realtime_pair(kbit, "initiator", "target"));
    struct span content = pattern(MESSAGE_SIZE, 1);
    struct samples times = {0};
    while (times.count < MESSAGES) {
        pause_at_random(200, 400);
        double began = now_ms();
        succeeds(send_data(from_initiator ? ends.sender : ends.recipient, content));
        samples_add(&times, now_ms() - began);
        assert_retrieves(from_initiator ? ends.recipient : ends.sender, content);
    }
    double median = samples_quantile(&times, 0.5), bare = bare_message(kbit, from_initiator);
    report("8 KiB from the %s, %d kbit/s: %.0f ms, bare %.0f ms, ratio %.3f %s",
           from_initiator ? "initiator" : "target", kbit, median, bare, median / bare,
           against(median / bare, 1.02));
}
END_TEST

START_TEST(touch)
{
    struct pair pair = realtime_pair(rates[_i], "auto", "auto");
    struct samples times = {0};
    while (times.count < TAPS) {
        sim_do(pair.sim, "part");
        await_object(pair.a->client, "Reader.State", "searching");
        await_object(pair.b->client, "Reader.State", "searching");
        struct call *a = start_connect(pair.a->client, "sse", 2, "");
        struct call *b = start_connect(pair.b->client, "sse", 2, "");
        pause_at_random(900, 1200);
        double began = now_ms();
        sim_do(pair.sim, "touch");
        succeeds(a);
        succeeds(b);
        samples_add(&times, (now_ms() - began) / 1000);
    }
    double median = samples_quantile(&times, 0.5), worst = samples_quantile(&times, 1);
    report("touch to secret, %d kbit/s: %.2f s %s; worst of %d %.2f s %s", rates[_i], median,
           against(median, 0.5), TAPS, worst, against(worst, 1.5));
}
END_TEST

START_TEST(idle)
{
    if (!running_as_root())
        return;
    struct sim *sim = field_new(1, ARGV("--realtime"));
    struct device *device = device_start(sim, 1, "auto", NULL);
    await_object(device->client, "Reader.State", "searching");
    pid_t daemon = device->process->pid, worker = device_worker(device);
    double began = now_ms(), used = cpu_ms(daemon) + cpu_ms(worker);
    g_usleep((gulong)IDLE_SECONDS * G_USEC_PER_SEC);
    double percent = 100 * (cpu_ms(daemon) + cpu_ms(worker) - used) / (now_ms() - began);
    double shared_out = memory_mib(daemon, "Pss") + memory_mib(worker, "Pss");
    report("idle: %.2f %% of a core %s; PSS %.1f MiB %s; RSS %.1f and %.1f MiB", percent,
           against(percent, 0.5), shared_out, against(shared_out, 10), memory_mib(daemon, "Rss"),
           memory_mib(worker, "Rss"));
}
END_TEST

void add_link_cases(Suite *suite)
{
    ADD_TABLE_TEST(suite, handshake, rates);
    add_tests(suite, message, 2 * G_N_ELEMENTS(rates));
    ADD_TABLE_TEST(suite, touch, rates);
    ADD_TEST(suite, idle);
}
