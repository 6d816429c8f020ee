// Basic Access Control (ICAO 9303-11 4.3). The applet must be selected.
#pragma once

#include "crypto/random.h"
#include "icao/secure-messaging.h"

// Draws RND.IFD and then K.IFD. The error is access-denied if the chip refuses.
MUST_USE bool bac_run(const struct card *card, struct span mrz_information,
                      const struct random_source *random, struct secure_messaging *sm,
                      struct error *error);
