// The option --reader.
#pragma once

#include "cli/command.h"

// Gives the options the reader that the user has named, if any.
MUST_USE bool reader_choose(NfcsecClient *client, NfcsecOptions *options, GError **error);
// The readers on which a command waits.
GPtrArray *readers_chosen(NfcsecClient *client);
