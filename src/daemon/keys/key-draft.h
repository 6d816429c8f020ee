// A new key that is safely on the disk before it is decided whether it shall count.
#pragma once

#include "daemon/keys/key-store.h"

struct key_draft {
    struct key_set set;
    struct stored_key key;
    bool replace;
    void (*done)(void *user); // on the loop, after writing and after committing
    void *user;

    bool busy;  // the disk's thread has the rest, and the draft must not be freed
    char *path; // while it is written, and neither committed nor discarded
    bool stored;
    struct error problem;
};

void key_draft_write(struct key_draft *draft);
void key_draft_commit(struct key_draft *draft);
// Wipes the key, and removes its file if that was never committed.
void key_draft_clear(struct key_draft *draft);
