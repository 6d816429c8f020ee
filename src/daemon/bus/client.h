// The connections that have called the daemon, until they leave the bus.
#pragma once

#include "daemon/bus/bus.h"
#include "daemon/core/loop.h"

#include <sys/types.h>

#define UID_NONE ((uid_t)-1)

// What polkit can be asked about.
enum action {
    ACTION_NONE = 0,
    ACTION_USE_SESSIONS = 1 << 0,
    ACTION_MANAGE_KEYS = 1 << 1,
    ACTION_READ_DOCUMENTS = 1 << 2,
};

// Lives inside its user, and starts as all zero.
struct client_watch {
    struct client *client;
    GList link;
    void (*left)(void *user);
    void *user;
};

struct held_call {
    sd_bus_message *message;
    size_t weight;
    const char *cancel_id;
    unsigned needed; // the actions that polkit is asked about
    unsigned granted;
    bool released;  // sd-bus is about to dispatch it anew
    bool cancelled; // since then
};

void held_call_free(struct held_call *call);

struct client {
    char *name;
    uid_t uid; // UID_NONE until the bus has told us
    GQueue watches;

    // gate.c keeps the calls here that it has not yet let through.
    GQueue held;
    size_t held_weight;
    sd_bus_slot *naming; // the question to the bus
    bool asked_polkit;
    uint64_t answered_at;  // by polkit
    struct timer patience; // with polkit, for the first of them
    unsigned granted;      // for the call that is being dispatched
    unsigned doubted;      // the actions of its waiting calls that polkit must grant anew
};

void clients_start(void);
void clients_stop(void);

// Adds the sender if it is new.
struct client *client_of(sd_bus_message *call);
struct client *client_find(const char *name);
void client_forget(struct client *client);
// A list for g_list_free.
GList *clients_list(void);

// The watch has stopped by the time that `left` is called.
void client_watch_start(struct client_watch *watch, struct client *client, void (*left)(void *user),
                        void *user);
void client_watch_stop(struct client_watch *watch);
