// The last line and the exit status of a command that has failed. The statuses are public.
#pragma once

#include <glib.h>

// Prints the error on standard error, and returns the status.
int exit_report(GError **error);
