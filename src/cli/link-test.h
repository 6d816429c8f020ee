// "doctor --link": carries test data both ways with a peer that does the same, and reports.
#pragma once

#include "cli/command.h"

MUST_USE bool link_test_run(GError **error);
