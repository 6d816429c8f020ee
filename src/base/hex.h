// Hexadecimal, read as people type it and written in lower case.
#pragma once

#include "base/secret.h"

#define HEX_SIZE(octets) (2 * (octets) + 1)

// `text` has room for HEX_SIZE(octets.size).
void hex_encode(struct span octets, char *text);
// For what is not secret. The caller frees it.
char *hex_string(struct span octets);

// Takes either case, `0x` prefixes, and white space, colons, commas or hyphens between octets.
// NULL if anything else is there, or an octet has one digit only.
MUST_USE struct secret *hex_decode(const char *text);
