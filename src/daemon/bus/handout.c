#include "daemon/bus/handout.h"

#include "daemon/core/loop.h"

#include <errno.h>
#include <glib.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    HANDOUTS_MAX = 32,
    HANDOUTS_PER_USER_MAX = 16,
};

// An epoll holds no reference to what it watches, and forgets a socket with its last descriptor, in
// whichever process that is. Until then, one that was never written to is always ready.
static int epoll = -1;
static GHashTable *users; // the uid of each number

void handouts_start(void)
{
    epoll = epoll_create1(EPOLL_CLOEXEC);
    MUST(epoll < 0 ? -errno : 0);
    users = g_hash_table_new(NULL, NULL);
}

void handouts_stop(void)
{
    close(epoll);
    g_clear_pointer(&users, g_hash_table_unref);
}

static void forget_closed(void)
{
    struct epoll_event *ready = NULL;
    int count = 0;
    for (int capacity = 0; count == capacity;) {
        capacity = 2 * capacity + HANDOUTS_MAX;
        ready = g_renew(struct epoll_event, ready, (size_t)capacity);
        count = epoll_wait(epoll, ready, capacity, 0);
    }
    g_autoptr(GHashTable) before = g_steal_pointer(&users);
    users = g_hash_table_new(NULL, NULL);
    for (int i = 0; i < count; i++) {
        void *number = GINT_TO_POINTER(ready[i].data.fd), *uid;
        if (g_hash_table_lookup_extended(before, number, NULL, &uid))
            g_hash_table_insert(users, number, uid);
    }
    g_free(ready);
}

bool handouts_check_room(uid_t uid, struct error *error)
{
    forget_closed();
    unsigned own = 0;
    g_autoptr(GList) all = g_hash_table_get_values(users);
    for (const GList *item = all; item; item = item->next)
        own += GPOINTER_TO_UINT(item->data) == uid;
    if (own >= HANDOUTS_PER_USER_MAX)
        return FAIL(error, ERROR_BUSY,
                    "%u of your channels were neither written to nor closed; close some", own);
    return g_hash_table_size(users) < HANDOUTS_MAX ||
           FAIL(error, ERROR_BUSY,
                "other users have not taken up their channels; use SendData and RetrieveData");
}

int handout_watch(int socket, uid_t uid)
{
    static int number;
    number = number % G_MAXINT + 1;
    struct epoll_event wanted = {.events = EPOLLOUT, .data.fd = number};
    if (epoll_ctl(epoll, EPOLL_CTL_ADD, socket, &wanted) < 0)
        return -errno;
    g_hash_table_insert(users, GINT_TO_POINTER(number), GUINT_TO_POINTER(uid));
    return number;
}

void handout_arrived(int number)
{
    g_hash_table_remove(users, GINT_TO_POINTER(number));
}
