// Whole files that may hold secrets. On failure errno says why.
#pragma once

#include "base/secret.h"

// What a write that was cut short leaves behind is named like this.
#define FILE_DRAFT_PREFIX ".draft-"

// Fails with EFBIG past `limit` octets.
MUST_USE struct secret *file_read(const char *path, size_t limit);

// Makes or replaces the file with mode 0600, all or nothing, and returns once it is on the disk.
MUST_USE bool file_write_durably(const char *path, struct span content);
// The same in two steps. The first returns the draft's path, for g_free. The second leaves no
// draft.
MUST_USE char *file_write_draft(const char *folder, struct span content);
MUST_USE bool file_commit_draft(const char *draft, const char *path);
MUST_USE bool file_remove_durably(const char *path);
// Makes the folder and those above it that are missing, with mode 0700.
MUST_USE bool folder_make_durably(const char *path);
