// Secure messaging from the chip's side (ICAO 9303-11 9.8). It is written apart from the
// terminal's on purpose: a shared mistake would cancel out.
#pragma once

#include "icao/secure-messaging.h"

// Turns `command` into the plain one, whose data is in the result. NULL if the protection is wrong.
MUST_USE struct secret *protection_remove(struct secure_messaging *sm, struct apdu *command);
// The most data that fits in a protected response of `size` octets.
size_t protection_room(const struct secure_messaging *sm, size_t size);
// Replaces `data` with the objects of a protected response.
MUST_USE bool protection_add(struct secure_messaging *sm, bool odd, GByteArray *data,
                             uint16_t status);
