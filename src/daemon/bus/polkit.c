#include "daemon/bus/polkit.h"

#define POLKIT "org.freedesktop.PolicyKit1"
#define AUTHORITY POLKIT ".Authority"
#define AUTHORITY_PATH "/org/freedesktop/PolicyKit1/Authority"

// The system bus lets us await 128 replies. It counts a question until polkit answers, even if the
// caller has left or we have lost patience, and so do we.
enum {
    QUESTIONS_MAX = 96,
    QUESTIONS_PER_USER_MAX = 4,
};

struct question {
    sd_bus_slot *slot;
    char *client_name;
    uid_t uid;
    enum action action;
    bool outdated;
};

static const struct polkit_user *user;
static GQueue questions;
static sd_bus_slot *matches[2];

static const char *name_of(enum action action)
{
    return action == ACTION_USE_SESSIONS  ? "org.nfcsec.use-sessions"
           : action == ACTION_MANAGE_KEYS ? "org.nfcsec.manage-keys"
                                          : "org.nfcsec.read-documents";
}

static void question_free(void *data)
{
    struct question *question = data;
    sd_bus_slot_unref(question->slot);
    g_free(question->client_name);
    g_free(question);
}

void polkit_missing(uid_t uid, const char *cause, struct error *error)
{
    error_format(error, ERROR_NOT_AUTHORIZED,
                 "polkit could not be asked about user %u (%.200s); install polkitd and nfcsecd's "
                 "policy, or call as root or as the daemon's own user",
                 uid, cause);
}

static bool is_granted(sd_bus_message *reply, const struct question *question, struct error *error)
{
    const sd_bus_error *failure = sd_bus_message_get_error(reply);
    if (failure) {
        polkit_missing(question->uid, failure->message ? failure->message : failure->name, error);
        return false;
    }
    int granted = false;
    return (sd_bus_message_enter_container(reply, 'r', "bba{ss}") > 0 &&
            sd_bus_message_read(reply, "b", &granted) > 0 && granted) ||
           FAIL(error, ERROR_NOT_AUTHORIZED,
                "polkit denies user %u the action %s; log in at the machine itself, or join the "
                "group nfcsec",
                question->uid, name_of(question->action));
}

static int on_answer(sd_bus_message *reply, void *data, sd_bus_error *unused)
{
    struct question *question = data;
    struct client *client = client_find(question->client_name);
    struct error refusal;
    g_queue_remove(&questions, question);
    if (client)
        client->asked_polkit = false;
    if (client && !question->outdated)
        user->answered(client, question->action,
                       is_granted(reply, question, &refusal) ? NULL : &refusal);
    question_free(question);
    user->has_room();
    return 0;
}

static bool has_room_for(uid_t uid)
{
    unsigned count = 0;
    for (const GList *item = questions.head; item; item = item->next)
        count += ((const struct question *)item->data)->uid == uid;
    return count < QUESTIONS_PER_USER_MAX && questions.length < QUESTIONS_MAX;
}

// No password is ever asked for: a dialog would hold up all of the connection's later calls.
void polkit_ask(struct client *client, enum action action)
{
    const uint32_t no_interaction = 0;
    const uint64_t no_timeout = UINT64_MAX;
    if (client->asked_polkit || !has_room_for(client->uid))
        return;
    struct question *question = g_new(struct question, 1);
    *question = (struct question){
        .client_name = g_strdup(client->name), .uid = client->uid, .action = action};
    g_autoptr(sd_bus_message) message = NULL;
    client->asked_polkit =
        sd_bus_message_new_method_call(bus_get(), &message, POLKIT, AUTHORITY_PATH, AUTHORITY,
                                       "CheckAuthorization") >= 0 &&
        sd_bus_message_append(message, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name", "s",
                              client->name, name_of(action), 0, no_interaction, "") >= 0 &&
        sd_bus_call_async(bus_get(), &question->slot, message, on_answer, question, no_timeout) >=
            0;
    if (client->asked_polkit)
        g_queue_push_tail(&questions, question);
    else
        question_free(question); // the bus has gone
}

// Anybody can address a signal to us. Only for a broadcast has the bus checked the sender.
static int on_changed(sd_bus_message *signal, void *data, sd_bus_error *unused)
{
    if (sd_bus_message_get_destination(signal))
        return 0;
    for (const GList *item = questions.head; item; item = item->next)
        ((struct question *)item->data)->outdated = true;
    user->changed();
    return 0;
}

// A new polkit may have other rules. That one has left changes nothing, and it may be about to be
// started for a question that is out.
static int on_new_owner(sd_bus_message *signal, void *data, sd_bus_error *unused)
{
    const char *owner;
    if (!sd_bus_message_get_destination(signal) &&
        sd_bus_message_read(signal, "sss", NULL, NULL, &owner) > 0 && *owner)
        user->changed();
    return 0;
}

void polkit_start(const struct polkit_user *callbacks)
{
    user = callbacks;
    MUST(sd_bus_match_signal_async(bus_get(), &matches[0], POLKIT, AUTHORITY_PATH, AUTHORITY,
                                   "Changed", on_changed, NULL, NULL));
    MUST(sd_bus_add_match_async(bus_get(), &matches[1], BUS_OWNER_CHANGES ",arg0='" POLKIT "'",
                                on_new_owner, NULL, NULL));
}

void polkit_stop(void)
{
    g_queue_clear_full(&questions, question_free);
    for (size_t i = 0; i < G_N_ELEMENTS(matches); i++)
        matches[i] = sd_bus_slot_unref(matches[i]);
}
