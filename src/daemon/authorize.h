// Who may make which call. All of it is decided here, and what is not listed is denied.
#pragma once

#include "daemon/client.h"

MUST_USE bool authorize(sd_bus_message *call, uid_t caller, struct error *error);
