// The content of a key's file. docs/security.md describes the format.
#pragma once

#include "base/error.h"
#include "daemon/keys/stored-key.h"

enum {
    KEY_FILE_MAX = 1024
};

MUST_USE bool key_file_write(const struct stored_key *key, struct writer *file);
// Fills all of `key` but its name. The error's text goes on from the name of the file.
MUST_USE bool key_file_read(struct span file, struct stored_key *key, struct error *error);
