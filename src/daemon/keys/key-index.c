#include "daemon/keys/key-index.h"

#include <string.h>

struct entry {
    uint64_t order, created;
    uint8_t peer[NFCID3_SIZE];
};

static GMutex mutex;
static GHashTable *users; // uid to a table of struct entry by name

#define LOCK_INDEX() G_GNUC_UNUSED g_autoptr(GMutexLocker) locked = g_mutex_locker_new(&mutex)

static GHashTable *entries_of(uid_t uid)
{
    if (!users)
        users = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_unref);
    GHashTable *entries = g_hash_table_lookup(users, GUINT_TO_POINTER(uid));
    if (!entries) {
        entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
        g_hash_table_insert(users, GUINT_TO_POINTER(uid), entries);
    }
    return entries;
}

void key_index_note(uid_t uid, const char *name, const struct stored_key *key)
{
    if (!key->has_peer) {
        key_index_forget(uid, name);
        return;
    }
    struct entry *entry = g_new(struct entry, 1);
    entry->order = key->order;
    entry->created = key->created;
    memcpy(entry->peer, key->peer, NFCID3_SIZE);
    LOCK_INDEX();
    g_hash_table_insert(entries_of(uid), g_strdup(name), entry);
}

void key_index_forget(uid_t uid, const char *name)
{
    LOCK_INDEX();
    g_hash_table_remove(entries_of(uid), name);
}

// Keys of format 1 all have the order 0, and only their time to go by.
static int compare_age(const struct entry *one, const struct entry *other)
{
    if (one->order != other->order)
        return one->order > other->order ? 1 : -1;
    return (one->created > other->created) - (one->created < other->created);
}

char *key_index_find(uid_t uid, const uint8_t *peer)
{
    LOCK_INDEX();
    const char *name, *best = NULL;
    const struct entry *newest = NULL;
    GHashTableIter each;
    g_hash_table_iter_init(&each, entries_of(uid));
    for (const struct entry *entry;
         g_hash_table_iter_next(&each, (void **)&name, (void **)&entry);) {
        if (peer && memcmp(entry->peer, peer, NFCID3_SIZE) != 0)
            continue;
        int newer = newest ? compare_age(entry, newest) : 1;
        if (newer > 0 || (newer == 0 && strcmp(name, best) < 0)) {
            best = name;
            newest = entry;
        }
    }
    return g_strdup(best);
}

uint64_t key_index_next_order(uid_t uid)
{
    LOCK_INDEX();
    uint64_t highest = 0;
    GHashTableIter each;
    g_hash_table_iter_init(&each, entries_of(uid));
    for (const struct entry *entry; g_hash_table_iter_next(&each, NULL, (void **)&entry);)
        highest = MAX(highest, entry->order);
    return highest + 1;
}

void key_index_clear(void)
{
    LOCK_INDEX();
    g_clear_pointer(&users, g_hash_table_unref);
}
