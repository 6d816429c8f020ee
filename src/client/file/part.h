// The part of a file that has arrived, in a folder that others may write to. On failure errno says
// why.
#pragma once

#include "client/file/content.h"

struct part {
    int folder; // not owned
    int fd;     // locked; -1 if there is none
    char *name;
    uint64_t size; // when it was opened
};

// Opens or makes the part of this file. EEXIST if something else has its name, and EWOULDBLOCK if
// another transfer has it.
MUST_USE bool part_open(struct part *part, int folder, const char *name,
                        const uint8_t digest[FILE_DIGEST_SIZE]);
// Gives it the file's name, and returns once that is on the disk. EEXIST if the name is taken.
MUST_USE bool part_commit(struct part *part, const char *name);
void part_remove(struct part *part);
// Removes it if it is empty.
void part_close(struct part *part);

// The octets in all parts of files of this name.
uint64_t parts_size(int folder, const char *name);
// Removes those that no transfer has open, but for the one named `spared`, which may be NULL.
void parts_remove(int folder, const char *name, const char *spared);
