// A method call whose reply comes later.
#pragma once

#include "daemon/bus/client.h"
#include "daemon/bus/options.h"
#include "daemon/core/loop.h"

enum {
    CALLS_PER_USER_MAX = 2048
};

struct call;

// The call timed out, was cancelled, or its caller left. Let go of it, and pass it to call_fail.
typedef void call_abandon(void *user, struct call *call, const struct error *why);

struct call {
    sd_bus_message *message;
    uid_t uid;
    unsigned actions; // that polkit has granted for it
    const char *cancel_id;
    const char *reader; // the only one that can serve it, or NULL
    struct client_watch caller;
    struct timer timeout;
    call_abandon *abandon;
    void *user;
    GList link;
};

// `options` is NULL for a call that takes none, and has no time limit. `abandon` is NULL for one
// that runs to its end whatever its caller does.
MUST_USE struct call *call_hold(sd_bus_message *message, const struct options *options,
                                call_abandon *abandon, void *user, struct error *error);

// From now on the call is another's, and has no time limit.
void call_hand_over(struct call *call, call_abandon *abandon, void *user);
// Lets its time run out now. It is abandoned once the loop goes on.
void call_expire(struct call *call);

// Each of these frees the call. With call_free, the reply is the caller's to send.
void call_fail(struct call *call, const struct error *error);
void call_succeed(struct call *call);
void call_free(struct call *call);

// False while polkit is being asked again. The call must then take no peer and no card.
bool call_is_permitted(const struct call *call);
// Marks the actions of all calls that can be abandoned as doubted, in their clients.
void calls_doubt_all(void);
// Abandons the client's calls that need this action.
void calls_revoke(struct client *client, enum action action, const struct error *why);

// The calls that wait for this reader alone are abandoned once the loop goes on.
void calls_lose_reader(const char *path);

extern const struct error call_cancelled;
// Abandons the user's calls of that cancel-id. False if there is none.
MUST_USE bool calls_cancel(uid_t uid, const char *cancel_id);
