// One ECDH key pair of each curve is made ahead of time, so that a handshake need not wait for it.
#pragma once

#include "crypto/random.h"

// OpenSSL's randomness, with those key pairs. Each is handed out once.
extern const struct random_source random_with_key_pairs;

void key_pairs_start(void);
void key_pairs_stop(void);
