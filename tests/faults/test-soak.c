// Many taps with seeded faults leak nothing. NFCSEC_SOAK_TAPS=1000 asks for the long form, which
// also waits for the closed sessions to go, and compares memory.
#include "faults/tap.h"
#include "support/channel.h"

#include <signal.h>
#include <unistd.h>

enum {
    PAIRS = 5, // they go through each step together, so that their waits overlap
    DEVICES = 2 * PAIRS,
    SHORT_FORM_TAPS = 40,
    SESSION_LINGER_MAX_S = 150,
    HEAP_SLACK_KIB = 64, // malloc keeps some of what is freed
};

enum mishap {
    HANDSHAKE_CUT,
    MESSAGE_CUT,
    UNPLUGGED,
    BAD_CHECKSUM,
    NAD_BIT,
    WORKER_KILLED,
    CHANNEL_DROPPED,
    LATE_ANSWERS,
    MISHAP_COUNT,
};

struct soak {
    GRand *dice;
    struct tap taps[PAIRS];
    struct device *devices[DEVICES];
    enum mishap deck[MISHAP_COUNT];
    unsigned rounds;
};

static unsigned roll(struct soak *soak, unsigned sides)
{
    return (unsigned)g_rand_int_range(soak->dice, 0, (int)sides);
}

static struct tap either_way(struct soak *soak, struct tap tap)
{
    return roll(soak, 2) ? tap : tap_reversed(tap);
}

// Like cards from a deck, so that even a short run has each.
static enum mishap draw_mishap(struct soak *soak)
{
    unsigned next = soak->rounds++ % MISHAP_COUNT;
    unsigned chosen = next + roll(soak, MISHAP_COUNT - next);
    enum mishap mishap = soak->deck[chosen];
    soak->deck[chosen] = soak->deck[next];
    soak->deck[next] = mishap;
    return mishap;
}

static struct call *send_into_mishap(struct soak *soak, struct tap tap, enum mishap mishap,
                                     struct session sender, struct span message)
{
    struct tap victim = either_way(soak, tap);
    if (mishap == MESSAGE_CUT)
        sim_do(tap.sim, text("part after %u", 1 + roll(soak, 8)));
    else if (mishap == LATE_ANSWERS)
        fault_on(victim, "late");
    struct call *send = send_data(sender, message);
    if (mishap == UNPLUGGED)
        sim_do(tap.sim, text("unplug %u", victim.reader));
    else if (mishap == BAD_CHECKSUM || mishap == NAD_BIT)
        fault_on(victim, mishap == NAD_BIT ? "nad" : "bad-checksum");
    else if (mishap == WORKER_KILLED)
        ck_assert_int_eq(kill(device_worker(victim.own), SIGKILL), 0);
    if (mishap == CHANNEL_DROPPED) {
        succeeds(send);
        close(open_channel(sender));
    }
    return send;
}

static void repair(struct tap tap)
{
    static const char *const commands[] = {"part", "mend 1", "mend 2", "plug 1", "plug 2"};
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        sim_do(tap.sim, commands[i]);
}

// One tap of each pair.
static void run_round(struct soak *soak)
{
    enum mishap mishap = draw_mishap(soak);
    struct run {
        struct tap tap;
        struct handshake handshake;
        struct sessions ends;
        struct span message;
        struct call *send;
    } runs[PAIRS], *const end = runs + PAIRS;
    for (unsigned i = 0; i < PAIRS; i++) {
        runs[i].tap = either_way(soak, soak->taps[i]);
        if (mishap == HANDSHAKE_CUT)
            tap_cut_handshake(runs[i].tap, 1 + roll(soak, 2));
        else
            runs[i].handshake = tap_begin(runs[i].tap);
    }
    if (mishap == HANDSHAKE_CUT)
        return;
    for (struct run *run = runs; run < end; run++) {
        run->ends = tap_finish(run->tap, run->handshake);
        run->message = pattern(2000 + roll(soak, 6000), soak->rounds);
        run->send = send_into_mishap(soak, run->tap, mishap, run->ends.sender, run->message);
    }
    const char *reason = mishap == CHANNEL_DROPPED ? "terminated" : "link-lost";
    for (const struct run *run = runs; run < end; run++) {
        if (mishap == LATE_ANSWERS)
            sim_do(run->tap.sim, "part");
        assert_closes(run->ends.sender, reason);
        if (mishap == CHANNEL_DROPPED)
            assert_closes(run->ends.recipient, reason);
        repair(run->tap);
    }
    for (const struct run *run = runs; run < end; run++) {
        assert_closes(run->ends.recipient, reason);
        assert_whole_or_absent(run->send, run->ends.recipient, run->message);
        tap_part(run->tap);
    }
}

static unsigned descriptors_of(const struct device *device)
{
    return count_descriptors(device->process->pid) + count_descriptors(device_worker(device));
}

static unsigned memory_kib_of(const struct device *device)
{
    const char *status =
        (const char *)read_file(text("/proc/%d/status", device->process->pid)).data;
    const char *line = strstr(status, "RssAnon:");
    ck_assert_ptr_nonnull(line);
    return (unsigned)g_ascii_strtoull(line + strlen("RssAnon:"), NULL, 10);
}

static void await_no_sessions(const struct soak *soak)
{
    unsigned seconds = 0;
    for (unsigned i = 0; i < DEVICES; i++)
        while (list_objects(soak->devices[i]->client, "Session")->len > 0) {
            ck_assert_msg(seconds++ < SESSION_LINGER_MAX_S, "closed sessions do not go");
            g_usleep(G_USEC_PER_SEC);
        }
}

// The heap keeps the size of its peak, so the second half of the taps is compared with the first.
static void run_long_form(struct soak *soak, unsigned rounds)
{
    unsigned before[DEVICES];
    while (soak->rounds < rounds / 2)
        run_round(soak);
    await_no_sessions(soak);
    for (unsigned i = 0; i < DEVICES; i++)
        before[i] = memory_kib_of(soak->devices[i]);
    while (soak->rounds < rounds)
        run_round(soak);
    await_no_sessions(soak);

    unsigned grown = 0;
    for (unsigned i = 0; i < DEVICES; i++) {
        unsigned after = memory_kib_of(soak->devices[i]);
        g_print("daemon %u: %u KiB after half the taps, %u KiB at the end\n", i, before[i], after);
        grown += after > before[i] + HEAP_SLACK_KIB;
    }
#ifdef __SANITIZE_ADDRESS__
    g_print("%u grew, but ASan holds freed memory back; it reports leaks itself\n", grown);
#else
    ck_assert_uint_eq(grown, 0);
#endif
}

static unsigned taps_wanted(void)
{
    const char *wish = g_getenv("NFCSEC_SOAK_TAPS");
    guint64 taps = SHORT_FORM_TAPS;
    if (wish && !g_ascii_string_to_unsigned(wish, 10, SHORT_FORM_TAPS, 100000, &taps, NULL))
        g_error("NFCSEC_SOAK_TAPS takes a number from %d to 100000", SHORT_FORM_TAPS);
    return (unsigned)taps;
}

START_TEST(taps_with_faults_leak_nothing)
{
    struct soak soak = {.dice = KEEP(g_rand_new_with_seed(13157), g_rand_free)};
    for (enum mishap mishap = 0; mishap < MISHAP_COUNT; mishap++)
        soak.deck[mishap] = mishap;
    for (size_t i = 0; i < PAIRS; i++) {
        soak.taps[i] = tap_start(AS_INITIATOR, NULL);
        soak.devices[2 * i] = soak.taps[i].own;
        soak.devices[2 * i + 1] = soak.taps[i].other;
    }
    unsigned before[DEVICES];
    for (unsigned i = 0; i < DEVICES; i++)
        before[i] = descriptors_of(soak.devices[i]);
    if (count_descriptors(soak.devices[0]->process->pid) == 0)
        g_printerr("only the workers' descriptors are counted: the daemons' need root\n");

    unsigned rounds = (taps_wanted() + PAIRS - 1) / PAIRS;
    if (taps_wanted() > SHORT_FORM_TAPS)
        run_long_form(&soak, rounds);
    while (soak.rounds < rounds)
        run_round(&soak);

    for (unsigned i = 0; i < DEVICES; i++)
        WAIT_UNTIL(descriptors_of(soak.devices[i]) == before[i], "the descriptors to be as before");
    g_print("%u taps: a daemon and its worker have %u descriptors, as before\n", rounds * PAIRS,
            before[0]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("soak");
    add_slow_tests(suite, taps_with_faults_leak_nothing, 1,
                   2 * SESSION_LINGER_MAX_S + taps_wanted());
    return suite;
}
