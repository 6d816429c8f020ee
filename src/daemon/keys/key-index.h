// Which stored keys are for which peer. A key is chosen while the peer waits for its frame, which
// is no time to read thousands of files. It holds no secret, and any thread may use it.
#pragma once

#include "daemon/keys/stored-key.h"

#include <glib.h>
#include <sys/types.h>

// Replaces what was known of the user's key of that name.
void key_index_note(uid_t uid, const char *name, const struct stored_key *key);
void key_index_forget(uid_t uid, const char *name);
// The name of the user's newest key for `peer`, or for any peer if that is NULL. The caller frees
// it. NULL if there is none.
char *key_index_find(uid_t uid, const uint8_t *peer);
// The order for the user's next key.
uint64_t key_index_next_order(uid_t uid);
void key_index_clear(void);
