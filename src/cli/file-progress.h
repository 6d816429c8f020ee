// Tells people how far a file transfer is.
#pragma once

#include "cli/command.h"

// Runs the transfer, with its name, size, progress and time left on standard error.
MUST_USE bool file_progress_run(NfcsecFileTransfer *transfer, bool sending, NfcsecSession *session,
                                GError **error);
