// Holders are the sessions and documents that have an owner. While open, each occupies a reader.
#pragma once

#include "cli/command.h"

// Of NfcsecObject: all that the user may see, also closed ones. Root sees everybody's.
GPtrArray *holders_list(NfcsecClient *client);
// Only the open ones of the user's own.
GPtrArray *holders_list_own(NfcsecClient *client);
bool holder_is_open(NfcsecObject *holder);
