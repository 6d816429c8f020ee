// The binary values of an LDIF file (RFC 2849), as ICAO's Public Key Directory hands them out.
#pragma once

#include "base/cursor.h"

#include <glib.h>

// Whether it begins as LDIF does.
MUST_USE bool ldif_recognize(struct span file);
// The next certificate, master list or revocation list, not yet checked. NULL at the end.
MUST_USE GBytes *ldif_next(struct cursor *file);
