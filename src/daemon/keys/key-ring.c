#include "daemon/keys/key-ring.h"

#include "base/secret.h"
#include "daemon/keys/key-queue.h"

struct key_ring {
    struct key_set set;
    unsigned holders;
    bool ready;
    // The disk's thread has these two until the ring is ready.
    GTree *keys; // by name
    struct error problem;
};

static GList *rings;

static struct key_ring *find(uid_t uid)
{
    for (const GList *item = rings; item; item = item->next)
        if (((struct key_ring *)item->data)->set.uid == uid)
            return item->data;
    return NULL;
}

static int by_name(const void *one, const void *other, void *unused)
{
    return strcmp(one, other);
}

static void key_free(void *data)
{
    struct stored_key *key = data;
    WIPE(*key);
    g_free(key);
}

static void put(const struct stored_key *key, void *data)
{
    const struct key_ring *ring = data;
    struct stored_key *copy = g_memdup2(key, sizeof *key);
    g_tree_replace(ring->keys, copy->name, copy);
}

static void load(void *data)
{
    struct key_ring *ring = data;
    struct error error;
    if (!key_store_visit(ring->set, put, ring, &error))
        ring->problem = error;
}

static void on_loaded(void *data, const struct error *refusal)
{
    struct key_ring *ring = data;
    ring->ready = true;
    if (refusal)
        ring->problem = *refusal;
    key_ring_release(ring);
}

struct key_ring *key_ring_hold(struct key_set set)
{
    struct key_ring *ring = find(set.uid);
    if (ring) {
        ring->holders++;
        return ring;
    }
    ring = g_new(struct key_ring, 1);
    *ring = (struct key_ring){
        .set = set,
        .holders = 2, // the loading is one
        .keys = g_tree_new_full(by_name, NULL, NULL, key_free),
    };
    rings = g_list_prepend(rings, ring);
    key_queue_add(set.uid, load, on_loaded, ring);
    return ring;
}

void key_ring_release(struct key_ring *ring)
{
    if (--ring->holders > 0)
        return;
    rings = g_list_remove(rings, ring);
    g_tree_unref(ring->keys);
    g_free(ring);
}

bool key_ring_is_ready(const struct key_ring *ring)
{
    return ring->ready;
}

bool key_ring_check(const struct key_ring *ring, struct error *error)
{
    if (!ring->ready || ring->problem.code == ERROR_NONE)
        return true;
    *error = ring->problem;
    return false;
}

const struct stored_key *key_ring_after(const struct key_ring *ring, const char *name)
{
    GTreeNode *node = g_tree_upper_bound(ring->keys, name);
    return node ? g_tree_node_value(node) : NULL;
}

// The disk's work is concluded in its order, so a ring that is not ready has yet to see the change.
void key_rings_note(uid_t uid, const char *name, const struct stored_key *key)
{
    struct key_ring *ring = find(uid);
    if (!ring || !ring->ready)
        return;
    if (key)
        put(key, ring);
    else
        g_tree_remove(ring->keys, name);
}
