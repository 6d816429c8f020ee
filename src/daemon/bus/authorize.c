#include "daemon/bus/authorize.h"

#include "daemon/bus/call.h"
#include "daemon/bus/object.h"

#include <unistd.h>

#define USE_SESSIONS "org.nfcsec.use-sessions"
#define MANAGE_KEYS "org.nfcsec.manage-keys"
#define READ_DOCUMENTS "org.nfcsec.read-documents"
#define ANYBODY NULL

#define POLKIT_TIMEOUT SECONDS(10)

// By member alone: a call need not name its interface.
static const struct {
    const char *member;
    const char *action;
} rules[] = {
    // The state holds no secret, and others' objects are left out of it.
    {"Get", ANYBODY},
    {"GetAll", ANYBODY},
    {"GetMachineId", ANYBODY},
    {"GetManagedObjects", ANYBODY},
    {"Introspect", ANYBODY},
    {"Ping", ANYBODY},

    {"Connect", USE_SESSIONS},
    {"Accept", USE_SESSIONS},
    {"Invoke", USE_SESSIONS},
    {"Cancel", USE_SESSIONS},

    {"AddKey", MANAGE_KEYS},
    {"RemoveKey", MANAGE_KEYS},
    {"ListKeys", MANAGE_KEYS},

    {"OpenDocument", READ_DOCUMENTS},
};

bool authorize(sd_bus_message *call, uid_t caller, const char **action, struct error *error)
{
    const char *member = sd_bus_message_get_member(call);
    const struct object *object = object_find(sd_bus_message_get_path(call));
    *action = NULL;
    if (object && !object_visible_to(object, caller))
        return FAIL(error, ERROR_NOT_AUTHORIZED,
                    "this object belongs to another user; use one of your own");
    // Without an object there is nothing to run, and sd-bus says so.
    if (!object || caller == 0 || caller == geteuid())
        return true;
    // polkit was asked when the user got the object, or made the waiting call.
    if (object->owner == caller || (strcmp(member, "Cancel") == 0 && calls_waiting(caller)))
        return true;

    for (size_t i = 0; i < G_N_ELEMENTS(rules); i++) {
        if (strcmp(rules[i].member, member) == 0) {
            *action = rules[i].action;
            return true;
        }
    }
    return FAIL(
        error, ERROR_NOT_AUTHORIZED,
        "%s is only for an object of your own; get one with Connect, Accept or OpenDocument",
        member);
}

static bool polkit_missing(const struct client *client, const char *cause, struct error *error)
{
    return FAIL(error, ERROR_NOT_AUTHORIZED,
                "polkit could not be asked about user %u (%.200s); install polkitd and nfcsecd's "
                "policy, or call as root or as the daemon's own user",
                client->uid, cause);
}

// No password is ever asked for: a dialog would hold up all of the connection's later calls.
bool polkit_ask(struct client *client, const char *action, sd_bus_message_handler_t answered,
                struct error *error)
{
    const uint32_t no_interaction = 0;
    g_autoptr(sd_bus_message) question = NULL;
    int result = sd_bus_message_new_method_call(
        bus_get(), &question, "org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority",
        "org.freedesktop.PolicyKit1.Authority", "CheckAuthorization");
    if (result >= 0)
        result = sd_bus_message_append(question, "(sa{sv})sa{ss}us", "system-bus-name", 1, "name",
                                       "s", client->name, action, 0, no_interaction, "");
    if (result >= 0)
        result = sd_bus_call_async(bus_get(), &client->question, question, answered, client,
                                   POLKIT_TIMEOUT);
    return result >= 0 || polkit_missing(client, g_strerror(-result), error);
}

bool polkit_allowed(sd_bus_message *reply, const struct client *client, const char *action,
                    struct error *error)
{
    const sd_bus_error *failure = sd_bus_message_get_error(reply);
    if (failure)
        return polkit_missing(client, failure->message ? failure->message : failure->name, error);
    int allowed = false;
    return (sd_bus_message_enter_container(reply, 'r', "bba{ss}") > 0 &&
            sd_bus_message_read(reply, "b", &allowed) > 0 && allowed) ||
           FAIL(error, ERROR_NOT_AUTHORIZED,
                "polkit denies user %u the action %s; log in at the machine itself, or join the "
                "group nfcsec",
                client->uid, action);
}
