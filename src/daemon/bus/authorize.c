#include "daemon/bus/authorize.h"

#include "daemon/bus/object.h"

#include <unistd.h>

#define ANYBODY ACTION_NONE

// By member alone: a call need not name its interface.
static const struct {
    const char *member;
    unsigned actions;
} rules[] = {
    // The state holds no secret, and others' objects are left out of it.
    {"Get", ANYBODY},
    {"GetAll", ANYBODY},
    {"GetMachineId", ANYBODY},
    {"GetManagedObjects", ANYBODY},
    {"Introspect", ANYBODY},
    {"Ping", ANYBODY},
    // It reaches only the caller's own calls.
    {"Cancel", ANYBODY},

    {"Connect", ACTION_USE_SESSIONS},
    {"Accept", ACTION_USE_SESSIONS},
    {"Invoke", ACTION_USE_SESSIONS},

    {"AddKey", ACTION_MANAGE_KEYS},
    {"RemoveKey", ACTION_MANAGE_KEYS},
    {"ListKeys", ACTION_MANAGE_KEYS},

    {"Pair", ACTION_USE_SESSIONS | ACTION_MANAGE_KEYS},

    {"OpenDocument", ACTION_READ_DOCUMENTS},
};

bool authorize(sd_bus_message *call, uid_t caller, unsigned *actions, struct error *error)
{
    const char *member = sd_bus_message_get_member(call);
    const struct object *object = object_find(sd_bus_message_get_path(call));
    *actions = ACTION_NONE;
    if (object && !object_visible_to(object, caller))
        return FAIL(error, ERROR_NOT_AUTHORIZED,
                    "this object belongs to another user; use one of your own");
    // Without an object there is nothing to run, and sd-bus says so.
    if (!object || caller == 0 || caller == geteuid())
        return true;
    // polkit was asked when the user got the object.
    if (object->owner == caller)
        return true;

    for (size_t i = 0; i < G_N_ELEMENTS(rules); i++) {
        if (strcmp(rules[i].member, member) == 0) {
            *actions = rules[i].actions;
            return true;
        }
    }
    return FAIL(
        error, ERROR_NOT_AUTHORIZED,
        "%s is only for an object of your own; get one with Connect, Accept, Pair or OpenDocument",
        member);
}
