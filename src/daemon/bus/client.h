// The connections that have called the daemon, until they leave the bus.
#pragma once

#include "daemon/bus/bus.h"

#include <sys/types.h>

#define UID_NONE ((uid_t)-1)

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
    const char *action; // what polkit is asked about it
};

void held_call_free(struct held_call *call);

struct client {
    char *name;
    uid_t uid; // UID_NONE until the bus has told us
    GQueue watches;

    // gate.c keeps the calls here that it has not yet let through.
    GQueue held;
    size_t held_weight;
    sd_bus_slot *question; // to the bus or polkit, about the first of them
    bool first_released;
    struct client_watch own_departure;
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
