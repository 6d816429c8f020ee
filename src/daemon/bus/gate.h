// Every method call passes here before sd-bus dispatches it. A call waits, in order and without
// blocking the loop, until its sender's uid is known and it is authorized.
#pragma once

#include "base/error.h"

void gate_start(void);
// Fails the calls that it has not yet let through.
void gate_stop(const struct error *reason);
