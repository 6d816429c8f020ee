#include "daemon/keys/key-draft.h"

#include "base/secret.h"
#include "daemon/core/background.h"
#include "daemon/keys/key-queue.h"
#include "daemon/keys/key-ring.h"

#include <unistd.h>

static void write_on_disk(void *data)
{
    struct key_draft *draft = data;
    draft->path = key_store_draft(draft->set, &draft->key, draft->replace, &draft->problem);
}

static void on_written(void *data, const struct error *refusal)
{
    struct key_draft *draft = data;
    if (refusal)
        draft->problem = *refusal;
    draft->busy = false;
    draft->done(draft->user);
}

void key_draft_write(struct key_draft *draft)
{
    draft->busy = true;
    key_queue_add(draft->set.uid, write_on_disk, on_written, draft);
}

static void commit_on_disk(void *data)
{
    struct key_draft *draft = data;
    g_autofree char *path = g_steal_pointer(&draft->path);
    draft->stored =
        key_store_commit(draft->set, &draft->key, draft->replace, path, &draft->problem);
}

static void on_committed(void *data)
{
    struct key_draft *draft = data;
    if (draft->stored)
        key_rings_note(draft->set.uid, draft->key.name, &draft->key);
    draft->busy = false;
    draft->done(draft->user);
}

// Past the queue, which a daemon that stops would refuse: the peer is storing the key too.
void key_draft_commit(struct key_draft *draft)
{
    draft->busy = true;
    background_run(commit_on_disk, on_committed, draft);
}

static void remove_on_disk(void *path)
{
    unlink(path);
}

// What is left is removed at the next start.
static void on_removed(void *path, const struct error *refusal)
{
    g_free(path);
}

void key_draft_clear(struct key_draft *draft)
{
    WIPE(draft->key);
    if (draft->path)
        key_queue_add(draft->set.uid, remove_on_disk, on_removed, g_steal_pointer(&draft->path));
}
