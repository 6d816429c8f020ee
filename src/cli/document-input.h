// The MRZ or CAN, from a prompt, a file or standard input.
#pragma once

#include "cli/command.h"

// `path` is NULL or "-" for standard input. What comes back has been checked as the daemon will
// check it. An error never quotes the input.
MUST_USE NfcsecAccessKey *document_input_read(const char *path, bool allow_can, GError **error);
