#include "daemon/bus/client.h"

static GHashTable *clients;
static sd_bus_slot *departures;

void held_call_free(struct held_call *call)
{
    sd_bus_message_unref(call->message);
    g_free(call);
}

static void free_client(void *data)
{
    struct client *client = data;
    // Newest first, so that a client's unsent messages go before a session bound to it ends.
    while (client->watches.tail) {
        struct client_watch *watch = client->watches.tail->data;
        client_watch_stop(watch);
        watch->left(watch->user);
    }
    while (client->held.head)
        held_call_free(g_queue_pop_head(&client->held));
    sd_bus_slot_unref(client->naming);
    timer_clear(&client->patience);
    g_free(client->name);
    g_free(client);
}

void client_forget(struct client *client)
{
    g_hash_table_remove(clients, client->name);
    free_client(client);
}

static int on_name_lost(sd_bus_message *signal, void *userdata, sd_bus_error *unused)
{
    // A match does not check the sender of a signal that was addressed to us.
    const char *name;
    if (g_strcmp0(sd_bus_message_get_sender(signal), BUS_DRIVER) != 0 ||
        sd_bus_message_read(signal, "s", &name) < 0)
        return 0;
    struct client *client = client_find(name);
    if (client)
        client_forget(client);
    return 0;
}

void clients_start(void)
{
    clients = g_hash_table_new(g_str_hash, g_str_equal);
    MUST(sd_bus_add_match_async(bus_get(), &departures, BUS_OWNER_CHANGES ",arg2=''", on_name_lost,
                                NULL, NULL));
}

void clients_stop(void)
{
    departures = sd_bus_slot_unref(departures);
    g_autoptr(GList) all = clients_list();
    for (const GList *item = all; item; item = item->next)
        client_forget(item->data);
    g_clear_pointer(&clients, g_hash_table_unref);
}

struct client *client_of(sd_bus_message *call)
{
    const char *name = sd_bus_message_get_sender(call);
    struct client *client = client_find(name);
    if (!client) {
        client = g_new(struct client, 1);
        *client = (struct client){.name = g_strdup(name), .uid = UID_NONE};
        g_hash_table_insert(clients, client->name, client);
    }
    return client;
}

struct client *client_find(const char *name)
{
    return g_hash_table_lookup(clients, name);
}

GList *clients_list(void)
{
    return g_hash_table_get_values(clients);
}

void client_watch_start(struct client_watch *watch, struct client *client, void (*left)(void *user),
                        void *user)
{
    *watch = (struct client_watch){client, {.data = watch}, left, user};
    g_queue_push_tail_link(&client->watches, &watch->link);
}

void client_watch_stop(struct client_watch *watch)
{
    if (watch->client)
        g_queue_unlink(&watch->client->watches, &watch->link);
    watch->client = NULL;
}
