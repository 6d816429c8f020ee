#include "daemon/authorize.h"

#include "daemon/object.h"

#include <unistd.h>

// Reading the state is open to all: it holds no secret, and others' objects are left out of it.
static bool only_looks(sd_bus_message *call)
{
    static const char *const members[] = {
        "Get", "GetAll", "GetMachineId", "GetManagedObjects", "Introspect", "Ping", NULL,
    };
    return g_strv_contains(members, sd_bus_message_get_member(call));
}

bool authorize(sd_bus_message *call, uid_t caller, struct error *error)
{
    const struct object *object = object_find(sd_bus_message_get_path(call));
    if (object && !object_visible_to(object, caller))
        return FAIL(error, ERROR_NOT_AUTHORIZED,
                    "this object belongs to another user; use one of your own");
    return only_looks(call) || caller == 0 || caller == geteuid() ||
           FAIL(error, ERROR_NOT_AUTHORIZED,
                "user %u may not use this daemon; call as root or as the daemon's own user",
                caller);
}
