// Loads a document's files from a folder, under the names that readers give them.
#pragma once

#include "sim/passport/contents.h"

MUST_USE bool folder_load(struct contents *contents, const char *folder, struct error *error);
