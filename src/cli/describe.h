// Readers, sessions and documents as `status` and `monitor` show them.
#pragma once

#include "cli/command.h"

// "reader", "session" or "document"; NULL for a kind that these functions do not know.
const char *describe_kind(NfcsecObject *object);
JsonObject *describe_as_json(NfcsecObject *object);
// States and tokens stay as the daemon names them.
char *describe_as_text(NfcsecObject *object);
