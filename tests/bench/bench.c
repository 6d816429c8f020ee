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

const char *against(double value, double target)
{
    return text("(%s %g)", value <= target ? "meets" : "MISSES", target);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("bench");
    add_link_cases(suite);
    add_scale_cases(suite);
    add_cpu_cases(suite);
    return suite;
}
