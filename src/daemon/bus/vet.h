// The first look at every call, whoever makes it. sd-bus closes the connection on some calls, and
// echoes others in errors of any size, so it must not get to see those.
#pragma once

#include "daemon/bus/bus.h"

// Estimates the octets that holding the call takes, which sd-bus does not tell. Gives 0 for a call
// that is unfit, and has then answered it.
size_t vet_call(sd_bus_message *call);
