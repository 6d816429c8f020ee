// Which country's CSCA may sign for an issuing state or organization (ICAO 9303-3 5).
#pragma once

#include "base/span.h"

// `state` is the MRZ's code without fillers, and `country` that of the CSCA's name, in any letter
// case. A state that we do not know is not judged.
MUST_USE bool country_may_sign_for(const char *country, const char *state);
