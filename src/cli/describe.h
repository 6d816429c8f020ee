// Readers, sessions and documents as `status` and `monitor` show them.
#pragma once

#include "cli/command.h"

// "reader", "session" or "document"; NULL for a kind that these functions do not know.
const char *describe_kind(NfcsecObject *object);
// The number by which people name an NfcsecObject. The object owns it.
const char *describe_id(void *object);
JsonObject *describe_as_json(NfcsecObject *object);
// States and tokens stay as the daemon names them.
char *describe_as_text(NfcsecObject *object);
// Empty if there is nothing to tell.
char *describe_speeds(NfcsecReader *reader);
// The daemon's, as in "1, 2, 4".
char *describe_suites(NfcsecClient *client);
