// One tap at a door: runs the command for the peer, and reports how it went.
#pragma once

#include "cli/tap.h"

// `tap` has an established channel. Whatever goes wrong is reported, and ends only this visit.
void visit_serve(struct tap *tap, char **argv, unsigned max_seconds);
// Reports a tap that gave no session.
void visit_report_refusal(const GError *why);
