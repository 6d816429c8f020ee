// Commands that share the service "sch" are told apart by their first message.
#pragma once

#include "base/span.h"

// A version and a type follow, one octet each.
#define PAIRING_MAGIC "nfcsec-pair"
#define FILE_MAGIC "nfcsec-file"

// "pair", "send" or "receive" if that command of nfcsecctl begins with this message; else NULL.
const char *greeting_command(struct span message);
