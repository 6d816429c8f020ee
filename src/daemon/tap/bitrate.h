// The rate at which a reader polls for a peer, and the way back from a fast one.
#pragma once

#include "daemon/tap/tap.h"

// Fills in the rates of a round that polls.
void bitrate_choose(struct tap *tap, struct search *round);
// Reads the rate with which the body of an activation begins.
MUST_USE bool bitrate_note_link(struct tap *tap, struct cursor *activation);
// For a link that has ended, before its peer is freed.
void bitrate_note_link_end(struct tap *tap);
