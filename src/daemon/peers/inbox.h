// The messages that have arrived and that their user has not yet taken.
#pragma once

#include "nfcsec/entity.h"

struct inbox {
    GQueue messages; // of struct secret
    size_t octets;
};

static inline void inbox_push(struct inbox *inbox, struct secret *message)
{
    g_queue_push_tail(&inbox->messages, message);
    inbox->octets += message->size;
}

// NULL if it is empty.
static inline const struct secret *inbox_first(const struct inbox *inbox)
{
    return inbox->messages.head ? inbox->messages.head->data : NULL;
}

static inline void inbox_drop_first(struct inbox *inbox)
{
    struct secret *message = g_queue_pop_head(&inbox->messages);
    inbox->octets -= message->size;
    secret_free(message);
}

static inline bool inbox_is_full(const struct inbox *inbox)
{
    return inbox->messages.length >= QUEUE_MESSAGES_MAX || inbox->octets >= QUEUE_OCTETS_MAX;
}
