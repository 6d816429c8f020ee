// The receiving end of a file transfer.
#pragma once

#include "client/file/exchange.h"

// Makes the folder if it is missing, and finds what can be found before the tap.
MUST_USE bool file_receive_check(const char *folder, GError **error);
MUST_USE bool file_receive(struct exchange *exchange, const char *folder, uint64_t max_size,
                           GError **error);
