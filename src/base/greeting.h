// Commands that share the service "sch" are told apart by their first message.
#pragma once

#include "base/span.h"

// A version and a type follow, one octet each.
#define PAIRING_MAGIC "nfcsec-pair"
#define FILE_MAGIC "nfcsec-file"
#define LINK_TEST_MAGIC "nfcsec-link"

// The command of nfcsecctl that begins with this message, such as "pair"; else NULL.
const char *greeting_command(struct span message);
