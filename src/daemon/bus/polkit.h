// Asks polkit without waiting for it, and hears when its answers may have changed.
#pragma once

#include "daemon/bus/client.h"

struct polkit_user {
    // `refusal` is NULL if the action is granted.
    void (*answered)(struct client *client, enum action action, const struct error *refusal);
    // A question is over, so others may find room.
    void (*has_room)(void);
    void (*changed)(void);
};

void polkit_start(const struct polkit_user *callbacks);
void polkit_stop(void);

// Does nothing while the client has a question out, or its user has too many. No answer comes
// either if a change overtakes the question. In each case, ask again on `has_room`.
void polkit_ask(struct client *client, enum action action);
// The error for a call that polkit gives no answer about.
void polkit_missing(uid_t uid, const char *cause, struct error *error);
