#include "daemon/keys/key-methods.h"

#include "base/secret.h"
#include "daemon/bus/call.h"
#include "daemon/keys/key-index.h"
#include "daemon/keys/key-queue.h"
#include "daemon/keys/key-ring.h"

static char *folder;

struct key_job {
    struct call *call;
    struct key_set set;
    struct stored_key key;
    bool replace;
    bool succeeded;
    GArray *listed;
    struct error error;
};

void keys_start(const char *state_dir)
{
    folder = g_strdup(state_dir);
    key_store_inspect(folder);
}

void keys_stop(void)
{
    key_index_clear();
    g_clear_pointer(&folder, g_free);
}

struct key_set keys_of(uid_t uid)
{
    return (struct key_set){folder, uid};
}

static void reply_with_list(sd_bus_message *message, const GArray *keys)
{
    sd_bus_message *reply = bus_new_reply(message);
    sd_bus_message_open_container(reply, 'a', "a{sv}");
    for (unsigned i = 0; i < keys->len; i++) {
        const struct stored_key *key = &g_array_index(keys, struct stored_key, i);
        sd_bus_message_open_container(reply, 'a', "{sv}");
        sd_bus_message_append(reply, "{sv}{sv}", "name", "s", key->name, "created", "t",
                              key->created);
        if (key->has_peer)
            bus_append_octets_entry(reply, "peer", SPAN_OF(key->peer));
        sd_bus_message_close_container(reply);
    }
    sd_bus_message_close_container(reply);
    bus_send(reply);
}

static void conclude(void *data, const struct error *refusal)
{
    struct key_job *job = data;
    if (!job->succeeded) {
        call_fail(job->call, refusal ? refusal : &job->error);
    } else if (job->listed) {
        reply_with_list(job->call->message, job->listed);
        g_array_unref(job->listed);
        call_free(job->call);
    } else {
        key_rings_note(job->set.uid, job->key.name, job->key.size > 0 ? &job->key : NULL);
        call_succeed(job->call);
    }
    WIPE(*job);
    g_free(job);
}

// The job is copied.
static int start(sd_bus_message *message, const struct key_job *draft, void (*work)(void *job))
{
    struct error error;
    struct call *call = call_hold(message, NULL, NULL, NULL, &error);
    if (!call)
        return bus_reply_error(message, &error);
    struct key_job *job = g_memdup2(draft, sizeof *draft);
    job->call = call;
    job->set = keys_of(call->uid);
    key_queue_add(call->uid, work, conclude, job);
    return 1;
}

static bool read_name(sd_bus_message *message, struct stored_key *key, struct error *error)
{
    const char *name;
    if (sd_bus_message_read(message, "s", &name) < 0)
        return bus_unreadable(error);
    g_strlcpy(key->name, name, sizeof key->name);
    return key_name_check(name, error);
}

static bool read_new_key(sd_bus_message *message, struct key_job *job, struct error *error)
{
    struct options options;
    AUTO_SECRET *key =
        read_name(message, &job->key, error) ? bus_read_octets(message, error) : NULL;
    if (!key || !options_read(message, OPTION_PEER | OPTION_REPLACE, &options, error))
        return false;
    struct span octets = secret_span(key);
    if (octets.size < PSAK_MIN || octets.size > PSAK_MAX)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "a key has %d to %d octets, not %zu; use random ones, never a passphrase",
                    PSAK_MIN, PSAK_MAX, octets.size);
    job->key.has_peer = options.given & OPTION_PEER;
    if (job->key.has_peer && options.peer.size != NFCID3_SIZE)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "the option \"peer\" has %zu octets; pass the %d of the peer's NFCID3",
                    options.peer.size, NFCID3_SIZE);
    if (job->key.has_peer)
        memcpy(job->key.peer, options.peer.data, NFCID3_SIZE);
    memcpy(job->key.octets, octets.data, octets.size);
    job->key.size = octets.size;
    job->replace = options.replace;
    return true;
}

static void add_on_disk(void *data)
{
    struct key_job *job = data;
    job->succeeded = key_store_add(job->set, &job->key, job->replace, &job->error);
}

int keys_add(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct key_job job = {0};
    WIPE_ON_EXIT(job);
    struct error error;
    return read_new_key(message, &job, &error) ? start(message, &job, add_on_disk)
                                               : bus_reply_error(message, &error);
}

static void remove_on_disk(void *data)
{
    struct key_job *job = data;
    job->succeeded = key_store_remove(job->set, job->key.name, &job->error);
}

int keys_remove(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct key_job job = {0};
    struct error error;
    return read_name(message, &job.key, &error) ? start(message, &job, remove_on_disk)
                                                : bus_reply_error(message, &error);
}

static void list_on_disk(void *data)
{
    struct key_job *job = data;
    job->listed = key_store_list(job->set, &job->error);
    job->succeeded = job->listed != NULL;
}

int keys_list(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    return start(message, &(struct key_job){0}, list_on_disk);
}
