// The folder of `document read --output`. It holds one whole read, or nothing.
#pragma once

#include "cli/command.h"

#include <dirent.h>

struct scan_folder {
    const char *path;
    DIR *handle; // locked against other reads
    bool made;
};

// Removes the folder again if it was made for nothing.
void scan_folder_release(struct scan_folder *folder);
#define AUTO_SCAN_FOLDER __attribute__((cleanup(scan_folder_release))) struct scan_folder

// Makes the folder, or takes an empty one.
MUST_USE bool scan_folder_claim(struct scan_folder *folder, const char *path, GError **error);
MUST_USE bool scan_folder_fill(struct scan_folder *folder, NfcsecReading *reading, GError **error);
