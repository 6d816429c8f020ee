#include "bench/bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

void samples_add(struct samples *samples, double value)
{
    ck_assert_uint_lt(samples->count, SAMPLES_MAX);
    samples->values[samples->count++] = value;
}

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double samples_quantile(struct samples *samples, double fraction)
{
    qsort(samples->values, samples->count, sizeof(double), by_value);
    return samples->values[MIN((size_t)(fraction * (double)samples->count), samples->count - 1)];
}

unsigned repeats(unsigned usual)
{
    return g_getenv("BENCH_QUICK") ? MAX(usual / 5, 1) : usual;
}

static unsigned number_after(const char *equals_sign)
{
    return (unsigned)g_ascii_strtoull(equals_sign + 1, NULL, 10);
}

struct speeds speeds_in_use(struct sim *sim)
{
    struct speeds speeds = {UINT_MAX, LIBNFC_SPEEDS.kbit};
    for (const char *at = sim_command(sim, "speeds"); (at = strchr(at, '=')); at++)
        speeds.baud = MIN(speeds.baud, number_after(at));
    g_auto(GStrv) lines = sim_trace(sim, "");
    for (char **line = lines; *line; line++) {
        const char *rate = strstr(*line, " rate=");
        if (rate)
            speeds.kbit = number_after(strchr(rate, '='));
    }
    return speeds;
}

static double clock_ms(clockid_t clock)
{
    struct timespec time;
    ck_assert_int_eq(clock_gettime(clock, &time), 0);
    return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

double now_ms(void)
{
    return (double)g_get_monotonic_time() / 1e3;
}

double cpu_ms(pid_t pid)
{
    clockid_t clock;
    ck_assert_int_eq(clock_getcpuclockid(pid, &clock), 0);
    return clock_ms(clock);
}

double memory_mib(pid_t pid, const char *field)
{
    const char *label = text("\n%s:", field);
    const char *line =
        strstr((const char *)read_file(text("/proc/%d/smaps_rollup", pid)).data, label);
    ck_assert_ptr_nonnull(line);
    return g_ascii_strtod(line + strlen(label), NULL) / 1024;
}

void pause_at_random(int least_ms, int most_ms)
{
    g_usleep((gulong)g_random_int_range(least_ms * 1000, most_ms * 1000));
}

void report(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
}

static const char *verdict(bool met, double target)
{
    return text("(%s %g)", met ? "meets" : "MISSES", target);
}

const char *against(double value, double target)
{
    return verdict(value <= target, target);
}

static const char *share_of(double daemon, double bare, double most)
{
    const char *share = text("%.3f of its time", daemon / bare);
    return most > 0 ? text("%s %s", share, against(daemon / bare, most)) : share;
}

void report_comparison(const char *subject, const struct comparison *result, struct targets targets)
{
    double gain = result->bare_default / result->daemon;
    report("%s, at %u baud and %u kbit/s: %.1f ms", subject, result->speeds.baud,
           result->speeds.kbit, result->daemon);
    report("  bare libnfc at its defaults:    %7.1f ms; %s", result->bare_default,
           targets.least_gain > 0
               ? text("%.2f times as fast %s", gain,
                      verdict(gain >= targets.least_gain, targets.least_gain))
               : share_of(result->daemon, result->bare_default, targets.most_of_default));
    report("  bare libnfc at the same speeds: %7.1f ms; %s", result->bare_same,
           share_of(result->daemon, result->bare_same, targets.most_of_same));
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("bench");
    add_link_cases(suite);
    add_passport_cases(suite);
    add_scale_cases(suite);
    add_cpu_cases(suite);
    return suite;
}
