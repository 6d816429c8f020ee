// Who may make which call. All of it is decided here, and what is not listed is denied.
#pragma once

#include "daemon/bus/client.h"

// False if the call is denied. Otherwise `action` is the polkit action that the caller must also
// have, or NULL.
MUST_USE bool authorize(sd_bus_message *call, uid_t caller, const char **action,
                        struct error *error);

// Asks polkit without waiting. `answered` passes its reply to polkit_allowed.
MUST_USE bool polkit_ask(struct client *client, const char *action,
                         sd_bus_message_handler_t answered, struct error *error);
MUST_USE bool polkit_allowed(sd_bus_message *reply, const struct client *client, const char *action,
                             struct error *error);
