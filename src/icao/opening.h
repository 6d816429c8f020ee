// The start of a session with a chip: finds out what it offers, and gains access.
#pragma once

#include "icao/terminal.h"

MUST_USE bool terminal_open(struct terminal *terminal, struct error *error);
