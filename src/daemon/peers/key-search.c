#include "daemon/peers/key-search.h"

#define SLICE MILLISECONDS(4)

static void conclude(const struct key_search *search)
{
    struct stored_key key;
    WIPE_ON_EXIT(key);
    struct error unused;
    // From the disk, so that a key no longer counts once it is gone, even if deleted by hand.
    bool stored =
        *search->found && key_store_choose(search->set, search->found, NULL, &key, &unused);
    machine_use_key(search->machine, stored ? SPAN(key.octets, key.size) : SPAN_EMPTY);
}

// It goes on past the key that fits: the time until our answer would tell a listener whose it is.
static void try_some(void *user)
{
    struct key_search *search = user;
    uint64_t end = loop_now() + SLICE;
    while (machine_wants_key(search->machine)) {
        const struct stored_key *key = key_ring_after(search->ring, search->tried);
        if (!key) {
            conclude(search);
        } else if (loop_now() >= end) {
            timer_start(&search->pause, 0, try_some, search);
            return;
        } else {
            g_strlcpy(search->tried, key->name, sizeof search->tried);
            if (machine_key_fits(search->machine, SPAN(key->octets, key->size)) && !*search->found)
                g_strlcpy(search->found, key->name, sizeof search->found);
        }
    }
}

void key_search_start(struct key_search *search, struct machine *machine, struct key_set set,
                      const struct key_ring *ring)
{
    if (search->machine)
        return;
    *search = (struct key_search){.machine = machine, .set = set, .ring = ring};
    try_some(search);
}

void key_search_stop(struct key_search *search)
{
    timer_clear(&search->pause);
    *search = (struct key_search){0};
}
