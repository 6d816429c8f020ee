// Chip Authentication, version 1 (ICAO 9303-11 6.2): the session goes on under keys that only the
// holder of the chip's private key can derive.
#pragma once

#include "icao/public-key.h"
#include "icao/security-infos.h"
#include "icao/terminal.h"

// `key` is the entry's, and has a group. `error` is ERROR_PROTOCOL if the chip gave no proof. The
// secure session may have ended then.
MUST_USE bool ca_run(struct terminal *terminal, const struct chip_key *entry,
                     const struct public_key *key, struct error *error);
