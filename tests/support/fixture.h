// The frame of an end-to-end test. What a test makes is kept, and undone at its end in reverse
// order, so tests free nothing themselves.
#pragma once

#include "base/span.h"
#include "support/main.h"

#include <glib.h>

// Adds a test that runs `count` times, with `_i` counting. CK_RUN_CASE picks it by its name. If it
// fails, the files named *.log in its directory are printed.
void add_tests(Suite *suite, const TTest *test, int count);
// The same, with its own limit on the time of each run.
void add_slow_tests(Suite *suite, const TTest *test, int count, unsigned seconds);
#define ADD_TEST(suite, test) add_tests(suite, test, 1)
#define ADD_TABLE_TEST(suite, test, table) add_tests(suite, test, G_N_ELEMENTS(table))

void *keep_with(void *object, GDestroyNotify destroy);
#define KEEP(object, destroy) ((__typeof__(object))keep_with(object, (GDestroyNotify)(destroy)))

// These results are kept.
const char *text(const char *format, ...) G_GNUC_PRINTF(1, 2);
const char *hex(struct span octets);
// Octets that differ from place to place, and from seed to seed.
struct span pattern(size_t size, unsigned seed);
// A new directory that every user may enter.
const char *new_directory(void);
struct span read_file(const char *path);

void write_file(const char *path, struct span content);
bool same_octets(struct span one, struct span other);
#define SPAN_TEXT(string) SPAN(string, strlen(string))
#define ASSERT_CONTAINS(string, part)                                                              \
    ck_assert_msg(strstr(string, part), "no \"%s\" in: %.900s", part, string)

// False, with a note that the test is skipped, unless it may act as other users and look into the
// daemon's process.
bool running_as_root(void);

// Runs the main context until the condition holds. Only a hang reaches the deadline.
#define WAIT_UNTIL(condition, awaited)                                                             \
    for (gint64 wait_began = g_get_monotonic_time(); !(condition);)                                \
    wait_a_moment(wait_began, awaited)
void wait_a_moment(gint64 began, const char *awaited);
