// Knowing a suite's algorithms by name is not enough: a provider may refuse one only when it is
// used.
#pragma once

#include "base/error.h"
#include "nfcsec/suite.h"

// Runs a handshake and one message between two machines in memory, which takes some milliseconds.
MUST_USE bool trial_run(const struct suite *suite, struct error *error);
