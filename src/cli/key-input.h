// A pre-shared key from standard input, in hex as people save or type it.
#pragma once

#include "base/secret.h"

// On a terminal it asks, and hides what is typed. An error never quotes the input.
MUST_USE struct secret *key_input_read(GError **error);
// Whether this argument is much more likely a key than a name.
MUST_USE bool looks_like_key(const char *argument);
