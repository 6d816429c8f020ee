// The invented holder's data groups and EF.COM (ICAO 9303-10).
#pragma once

#include "sim/passport/contents.h"

void holder_invent(struct contents *contents, const struct profile *profile);
