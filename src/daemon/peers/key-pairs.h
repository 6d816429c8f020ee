// One ECDH key pair of each curve is made ahead of time, so that a handshake need not wait for it.
#pragma once

#include "nfcsec/keying.h"

spare_key_pair key_pairs_take;

void key_pairs_start(void);
void key_pairs_stop(void);
