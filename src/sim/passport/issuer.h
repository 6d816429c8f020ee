// The state of Utopia: a fresh CSCA and document signer (ICAO 9303-12), whose keys are not kept.
#pragma once

#include "sim/passport/contents.h"

// Adds EF.SOD over the data groups that are there, and the CSCA's certificate. Signs
// EF.CardSecurity, if there is one, or has a forger do that.
MUST_USE bool issuer_sign(struct contents *contents, bool forger, struct error *error);
