// The calls that wait at the gate, in one queue a client, and the memory that they may take.
#pragma once

#include "daemon/bus/client.h"

// Queues the call, or else refuses it as busy.
void held_add(struct client *client, sd_bus_message *message, size_t weight);

static inline struct held_call *held_first(const struct client *client)
{
    return client->held.head ? client->held.head->data : NULL;
}

// Frees the call in this place of the client's queue. `refusal` is its answer, unless NULL.
void held_remove(struct client *client, GList *place, const struct error *refusal);
void held_refuse_all(struct client *client, const struct error *refusal);
// False if the client has no call of this cancel-id here.
bool held_cancel(struct client *client, const char *cancel_id);
