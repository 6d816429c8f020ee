// Octets on their way to and from the bus. What these return is wiped when it is freed.
#pragma once

#include <nfcsec.h>

// Takes the memory, which is from g_malloc.
GBytes *bytes_take(void *data, size_t size);
// Also wipes the `ay` itself, which must be part of a message that was received.
GBytes *bytes_move_from(GVariant *octets);
// The same for an entry of an a{sv}. NULL if there is none.
GBytes *bytes_move_from_entry(GVariant *dictionary, const char *key);
// A floating `ay`.
GVariant *bytes_to_variant(GBytes *bytes);
