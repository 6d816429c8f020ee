// Text from files, users and peers.
#pragma once

#include "base/secret.h"

// Turns a text file as editors save it into a C string: UTF-16 becomes UTF-8, a byte-order mark and
// invisible characters go, a no-break space becomes a space, and every line ends in LF. Octets that
// are not UTF-8 stay, so that a comment in a legacy code page does no harm. NULL if it is not text.
// The result is a secret, because keys are read this way.
MUST_USE struct secret *text_decode(struct span file);

// Whether it is UTF-8 that can neither break a line nor steer a terminal.
MUST_USE bool text_is_printable(const char *text);
// The same, but without joiners, by which two names could differ unseen.
MUST_USE bool text_is_visible(const char *text);
// Puts `?` in place of all that text_is_printable refuses.
void text_make_printable(char *text);

// Whether both are UTF-8 that Unicode holds canonically equivalent, and so look alike.
MUST_USE bool text_is_equivalent(const char *one, const char *other);
