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

// `usual`, or a fifth of it if BENCH_QUICK is set.
unsigned repeats(unsigned usual);

struct speeds {
    unsigned baud, kbit;
};

#define LIBNFC_SPEEDS ((struct speeds){115200, 106})

// As the simulator has them: of the slowest serial line, and of the latest link or card.
struct speeds speeds_in_use(struct sim *sim);

// Medians in ms.
struct comparison {
    struct speeds speeds; // the daemon's
    double daemon;
    double bare_default; // at LIBNFC_SPEEDS
    double bare_same;
};

// Those that are 0 do not apply.
struct targets {
    double least_gain;      // in speed, over bare_default
    double most_of_default; // in time
    double most_of_same;
};

double now_ms(void);
double cpu_ms(pid_t pid);
// A line of /proc/PID/smaps_rollup, such as "Pss". Only root may read the daemon's.
double memory_mib(pid_t pid, const char *field);
// Lets an idle link or a search fall into its rhythm, and stops at a random point of it.
void pause_at_random(int least_ms, int most_ms);

void report(const char *format, ...) G_GNUC_PRINTF(1, 2);
void report_comparison(const char *subject, const struct comparison *result,
                       struct targets targets);
// For a target that is an upper limit.
const char *against(double value, double target);

void add_cpu_cases(Suite *suite);
void add_link_cases(Suite *suite);
void add_passport_cases(Suite *suite);
void add_scale_cases(Suite *suite);
