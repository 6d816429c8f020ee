// The benchmark borrows the tests' harness, so each measurement is a case that CK_RUN_CASE can
// pick. It prints figures and whether they meet their targets; only a malfunction fails it.
#pragma once

#include "support/session.h"

enum {
    SAMPLES_MAX = 64
};

struct samples {
    double values[SAMPLES_MAX];
    size_t count;
};

void samples_add(struct samples *samples, double value);
// 0.5 is the median, and 1 the largest.
double samples_quantile(struct samples *samples, double fraction);

double now_ms(void);
double cpu_ms(pid_t pid);
// A line of /proc/PID/smaps_rollup, such as "Pss". Only root may read the daemon's.
double memory_mib(pid_t pid, const char *field);
// Lets an idle link or a search fall into its rhythm, and stops at a random point of it.
void pause_at_random(int least_ms, int most_ms);

void report(const char *format, ...) G_GNUC_PRINTF(1, 2);
const char *against(double value, double target);

void add_cpu_cases(Suite *suite);
void add_link_cases(Suite *suite);
void add_scale_cases(Suite *suite);
