// Takes the place of GLib's header, with the little that the proved sources use of it.
#pragma once

#include <assert.h>
#include <stdlib.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define g_assert_not_reached() assert(0)

// A harness that overfills a writer on purpose sets this. For all others, aborting is a failure.
extern _Bool may_abort;
#define g_error(...) (assert(may_abort), exit(1))
