// Active Authentication (ICAO 9303-11 6.1): the chip signs a challenge.
#pragma once

#include "icao/public-key.h"
#include "icao/terminal.h"

enum {
    AA_CHALLENGE_SIZE = 8
};

// `hash` is for ECDSA, where NULL stands for any of SHA-2. `refuted` is as in crypto/blame.h.
MUST_USE bool aa_verify(const struct public_key *key, const char *hash, struct span challenge,
                        struct span signature, bool *refuted);
// `error` is ERROR_PROTOCOL if the chip gave no proof. The secure session may have ended then.
MUST_USE bool aa_run(struct terminal *terminal, const struct public_key *key, const char *hash,
                     struct error *error);
