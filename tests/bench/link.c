// Two real daemons on the simulator in real time, seen from a D-Bus client.
#include "bench/bare.h"
#include "nfcsec/general-bytes.h"
#include "nfcsec/suite.h"

enum {
    HANDSHAKES = 41,
    MESSAGES = 5,
    BARE_MESSAGES = 3,
    MESSAGE_SIZE = 16384,
    TAPS = 50,
    STARTS = 21,
    IDLE_SECONDS = 30,
};

// The settings with which a daemon leaves the link as libnfc has it.
#define PLAIN ARGV("--serial-speed", "115200", "--bitrate", "106")

static struct pair realtime_pair(const char *role_a, const char *role_b, const char *const *flags)
{
    struct pair pair = {.sim = field_new(2, ARGV("--realtime", "--apart"))};
    pair.b = device_start(pair.sim, 2, role_b, flags);
    pair.a = device_start(pair.sim, 1, role_a, flags);
    await_object(pair.a->client, "Reader.State", "searching");
    await_object(pair.b->client, "Reader.State", "searching");
    sim_do(pair.sim, "touch");
    await_object(pair.a->client, "Reader.State", "linked");
    return pair;
}

// Stops the daemons first, as their idle link would take time from the yardstick.
static struct comparison compare(struct pair pair, struct samples *times,
                                 const struct exchange *series, size_t count, unsigned bare_repeats)
{
    struct comparison result = {speeds_in_use(pair.sim), .daemon = samples_quantile(times, 0.5)};
    device_stop(pair.a);
    device_stop(pair.b);
    result.bare_default = bare_link_time(LIBNFC_SPEEDS, series, count, bare_repeats);
    result.bare_same =
        result.speeds.baud == LIBNFC_SPEEDS.baud && result.speeds.kbit == LIBNFC_SPEEDS.kbit
            ? result.bare_default
            : bare_link_time(result.speeds, series, count, bare_repeats);
    return result;
}

static void measure_handshake(uint8_t pid, const char *const *flags, struct targets targets)
{
    const struct suite *suite = suite_find(pid);
    if (!suite) {
        report("handshake, suite %u: OpenSSL lacks it", pid);
        return;
    }
    struct pair pair = realtime_pair("initiator", "target", flags);
    share_key(pair.a->client, pair.b->client);
    struct samples times = {0};
    while (times.count < repeats(HANDSHAKES)) {
        struct call *accept = start_accept(pair.b->client, "sse", pid, "");
        pause_at_random(200, 400);
        double began = now_ms();
        struct call *connect = start_connect(pair.a->client, "sse", pid, "");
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
    struct comparison result =
        compare(pair, &times, series, G_N_ELEMENTS(series), repeats(HANDSHAKES));
    report_comparison(text("handshake, suite %u", pid), &result, targets);
    report("  slowest of %zu: %.1f ms", times.count, samples_quantile(&times, 1));
}

START_TEST(handshake)
{
    measure_handshake(2, NULL, (struct targets){.most_of_default = 0.6});
}
END_TEST

START_TEST(other_suites)
{
    for (const struct suite *const *suite = suites; *suite; suite++)
        if ((*suite)->pid != 2)
            measure_handshake((*suite)->pid, NULL, (struct targets){0});
}
END_TEST

START_TEST(plain_handshake)
{
    measure_handshake(2, PLAIN, (struct targets){.most_of_same = 1.10});
}
END_TEST

// The frames of one message, up to the peer's frame that follows its last piece.
static size_t list_frames(struct exchange *series, bool from_initiator)
{
    size_t count = 0;
    for (size_t left = ENC_HEADER_SIZE + MESSAGE_SIZE + TAG_SIZE, piece; left > 0; left -= piece) {
        piece = MIN(left, FRAME_DEFAULT - 1);
        series[count++] =
            from_initiator ? (struct exchange){1 + piece, 1} : (struct exchange){1, 1 + piece};
    }
    if (!from_initiator)
        series[count++] = (struct exchange){1, 1};
    return count;
}

static void measure_message(bool from_initiator, const char *const *flags, struct targets targets)
{
    struct pair pair = realtime_pair("initiator", "target", flags);
    struct sessions ends = establish_channel(pair);
    struct span content = pattern(MESSAGE_SIZE, 1);
    struct samples times = {0};
    while (times.count < repeats(MESSAGES)) {
        pause_at_random(200, 400);
        double began = now_ms();
        succeeds(send_data(from_initiator ? ends.sender : ends.recipient, content));
        samples_add(&times, now_ms() - began);
        assert_retrieves(from_initiator ? ends.recipient : ends.sender, content);
    }
    struct exchange series[MESSAGE_SIZE / FRAME_MIN];
    size_t count = list_frames(series, from_initiator);
    struct comparison result = compare(pair, &times, series, count, repeats(BARE_MESSAGES));
    report_comparison(text("16 KiB from the %s", from_initiator ? "initiator" : "target"), &result,
                      targets);
}

static const struct targets message_targets = {.least_gain = 2.5, .most_of_same = 1.05};

START_TEST(from_initiator)
{
    measure_message(true, NULL, message_targets);
}
END_TEST

START_TEST(from_target)
{
    measure_message(false, NULL, message_targets);
}
END_TEST

START_TEST(plain_message)
{
    measure_message(true, PLAIN, (struct targets){.most_of_same = 1.02});
}
END_TEST

START_TEST(touch)
{
    struct pair pair = realtime_pair("auto", "auto", NULL);
    struct samples times = {0};
    unsigned slow = 0;
    while (times.count < repeats(TAPS)) {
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
        slow += speeds_in_use(pair.sim).kbit == LIBNFC_SPEEDS.kbit;
    }
    double median = samples_quantile(&times, 0.5), worst = samples_quantile(&times, 1);
    report("touch to secret: %.3f s %s; worst of %zu %.3f s %s; %u linked at 106 kbit/s", median,
           against(median, 0.2), times.count, worst, against(worst, 1), slow);
}
END_TEST

// Each daemon is new, and finds its chip as after a power cut.
START_TEST(start)
{
    struct sim *sim = field_new(1, ARGV("--realtime"));
    struct samples times = {0};
    unsigned baud = UINT_MAX;
    while (times.count < repeats(STARTS)) {
        struct device *device = device_new();
        sim_do(sim, "restart 1");
        double began = now_ms();
        device_run(device, ARGV("--device", sim_device(sim, 1)));
        await_object(device->client, "Reader.State", "searching");
        samples_add(&times, (now_ms() - began) / 1000);
        struct speeds speeds = speeds_in_use(sim);
        baud = MIN(baud, speeds.baud);
        device_stop(device);
    }
    double median = samples_quantile(&times, 0.5);
    report("start to a ready reader, at %u baud by then: %.3f s %s; slowest of %zu %.3f s", baud,
           median, against(median, 0.5), times.count, samples_quantile(&times, 1));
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
    g_usleep((gulong)repeats(IDLE_SECONDS) * G_USEC_PER_SEC);
    double percent = 100 * (cpu_ms(daemon) + cpu_ms(worker) - used) / (now_ms() - began);
    double shared_out = memory_mib(daemon, "Pss") + memory_mib(worker, "Pss");
    report("idle: %.2f %% of a core %s; PSS %.1f MiB %s; RSS %.1f and %.1f MiB", percent,
           against(percent, 0.5), shared_out, against(shared_out, 10), memory_mib(daemon, "Rss"),
           memory_mib(worker, "Rss"));
}
END_TEST

void add_link_cases(Suite *suite)
{
    ADD_TEST(suite, handshake);
    ADD_TEST(suite, other_suites);
    ADD_TEST(suite, plain_handshake);
    ADD_TEST(suite, from_initiator);
    ADD_TEST(suite, from_target);
    ADD_TEST(suite, plain_message);
    ADD_TEST(suite, touch);
    ADD_TEST(suite, start);
    ADD_TEST(suite, idle);
}
