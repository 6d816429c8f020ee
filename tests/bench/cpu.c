// The CPU time of the protocol machines alone, for both ends together.
#include "bench/bench.h"
#include "nfcsec/machine.h"

#include <unistd.h>

enum {
    REPEATS = 31,
    MEGABYTE = 1024 * 1024,
};

static uint8_t buffer[PDU_MAX];

static bool shake_hands(struct machine ends[2], const struct suite *suite, struct span psak)
{
    struct error error;
    machine_init(&ends[0], &random_system, (const uint8_t *)"the-sender",
                 (const uint8_t *)"-recipient");
    machine_init(&ends[1], &random_system, ends[0].peer_nfcid3, ends[0].own_nfcid3);
    bool working = machine_invoke(&ends[0], SERVICE_SCH, suite, psak, &error);
    for (int step = 0; working && step < HANDSHAKE_STEPS; step++) {
        struct writer pdu = WRITER_ON(buffer);
        machine_emit(&ends[step % 2], &pdu);
        machine_receive(&ends[1 - step % 2], writer_span(&pdu));
        working = step > 0 || machine_accept(&ends[1], psak, &error);
    }
    return working && ends[0].run.state == STATE_CONFIRMED_SCH;
}

static bool carry(struct machine ends[2], struct span message)
{
    struct error error;
    struct writer pdu = WRITER_ON(buffer);
    if (!machine_send(&ends[0], message, &pdu, &error))
        return false;
    AUTO_SECRET *received = machine_receive(&ends[1], writer_span(&pdu)).message;
    return received != NULL;
}

static void measure(const struct suite *suite)
{
    struct span psak = pattern(32, 1), message = pattern(MESSAGE_MAX, 2);
    struct samples handshakes = {0}, megabytes = {0};
    while (handshakes.count < REPEATS) {
        struct machine ends[2];
        double began = cpu_ms(getpid());
        bool working = shake_hands(ends, suite, psak);
        samples_add(&handshakes, cpu_ms(getpid()) - began);
        began = cpu_ms(getpid());
        for (size_t done = 0; working && done < MEGABYTE; done += message.size)
            working = carry(ends, message);
        samples_add(&megabytes, cpu_ms(getpid()) - began);
        ck_assert(working);
    }
    report("CPU time of both ends, suite %u: %.2f ms a handshake, %.2f ms a MiB", suite->pid,
           samples_quantile(&handshakes, 0.5), samples_quantile(&megabytes, 0.5));
}

START_TEST(cpu)
{
    for (const struct suite *const *suite = suites; *suite; suite++)
        if (suite_find((*suite)->pid))
            measure(*suite);
}
END_TEST

void add_cpu_cases(Suite *suite)
{
    ADD_TEST(suite, cpu);
}
