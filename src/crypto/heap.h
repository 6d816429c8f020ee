// OpenSSL frees some copies of secrets without wiping them, such as the scalar of a multiplication
// on P-256.
#pragma once

#include "base/span.h"

// Makes OpenSSL wipe every block that it frees. False if it has allocated one already.
MUST_USE bool heap_wipe_on_free(void);
