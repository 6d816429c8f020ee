// A disk of 512 KiB that only the test and its later children see.
#pragma once

#include "support/fixture.h"

// Its folder, or NULL with a note that the test is skipped. Call it after field_new, and before
// anything that starts a thread.
const char *disk_new(void);
// Writes a file until no space is left.
void disk_fill(const char *path);
void disk_make_read_only(const char *disk);
