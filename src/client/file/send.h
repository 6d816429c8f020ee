// The sending end of a file transfer.
#pragma once

#include "client/file/exchange.h"

// Finds what can be found before the tap, and notes the file's name and size.
MUST_USE bool file_send_check(const char *path, struct file_progress *file, GError **error);
MUST_USE bool file_send(struct exchange *exchange, const char *path, GError **error);
