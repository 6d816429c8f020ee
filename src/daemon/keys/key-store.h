// Pre-shared keys on disk: STATE/keys/UID/NAME.key, one file a key, so that damage to one harms no
// other. A key is in memory only while a call needs it. The peer of a file that was put there by
// hand is known from the next start or listing.
// Any thread may read; only one at a time may add or remove.
#pragma once

#include "base/error.h"
#include "daemon/keys/stored-key.h"

#include <glib.h>
#include <sys/types.h>

enum {
    KEYS_PER_USER_MAX = 4096
};

// One user's keys.
struct key_set {
    const char *state_dir;
    uid_t uid;
};

MUST_USE bool key_name_check(const char *name, struct error *error);

// Names have passed key_name_check, and any equivalent spelling finds a key.
// A damaged file is logged, and left as it is.
// Adding gives the key its time and order. It and removing change the name to the stored spelling.
MUST_USE bool key_store_add(struct key_set set, struct stored_key *key, bool replace,
                            struct error *error);
// Whether adding could succeed, as far as that shows without writing.
MUST_USE bool key_store_check_room(struct key_set set, const char *name, bool replace,
                                   struct error *error);
// Adding in two steps. The first returns a draft's path, for g_free. The second leaves no draft.
MUST_USE char *key_store_draft(struct key_set set, struct stored_key *key, bool replace,
                               struct error *error);
MUST_USE bool key_store_commit(struct key_set set, struct stored_key *key, bool replace,
                               const char *draft, struct error *error);
MUST_USE bool key_store_remove(struct key_set set, char name[KEY_NAME_MAX + 1],
                               struct error *error);
// Calls `visit` for each usable key, by name.
MUST_USE bool key_store_visit(struct key_set set,
                              void (*visit)(const struct stored_key *key, void *user), void *user,
                              struct error *error);
// An array of struct stored_key without their octets, by name.
MUST_USE GArray *key_store_list(struct key_set set, struct error *error);
// The key of that name; without one, the newest stored for `peer`, else the one named "default".
// With neither a name nor a peer, it only tells whether some peer could be given a key.
MUST_USE bool key_store_choose(struct key_set set, const char *name, const uint8_t *peer,
                               struct stored_key *key, struct error *error);

// For the start: reports damaged files, and removes what an interrupted write left.
void key_store_inspect(const char *state_dir);
