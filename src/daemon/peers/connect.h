// Turns a call of Connect, Accept, Invoke or Pair into a request, and says why one has run out of
// time.
#pragma once

#include "daemon/peers/request.h"

// A method handler. `invoked` is NULL but for REQUEST_INVOKE.
int connect_call(sd_bus_message *message, enum request_kind kind, const struct session *invoked);
// The handler of Manager.Pair.
int connect_pair(sd_bus_message *message, void *user, sd_bus_error *unused);
