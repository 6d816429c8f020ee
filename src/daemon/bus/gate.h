// Every method call passes here before sd-bus dispatches it. A call waits, in order and without
// blocking the loop, until its sender's uid is known and it is authorized. Only Cancel overtakes.
#pragma once

#include "daemon/bus/bus.h"

void gate_start(void);
// Fails the calls that it has not yet let through.
void gate_stop(const struct error *reason);

// The handler of Manager.Cancel, which reaches the calls on both sides of the gate.
int gate_cancel(sd_bus_message *message, void *user, sd_bus_error *unused);
