// Who may make which call. All of it is decided here, and what is not listed is denied.
#pragma once

#include "daemon/bus/client.h"

// False if the call is denied. Otherwise polkit must also grant the caller each of `actions`.
MUST_USE bool authorize(sd_bus_message *call, uid_t caller, unsigned *actions, struct error *error);
