#include "daemon/manager.h"

#include "daemon/bus/gate.h"
#include "daemon/documents/document-interface.h"
#include "daemon/keys/key-methods.h"
#include "daemon/peers/connect.h"

static int connect_to_peer(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    return connect_call(message, REQUEST_CONNECT, NULL);
}

static int accept_peer(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    return connect_call(message, REQUEST_ACCEPT, NULL);
}

PROPERTY_GETTER(get_version, manager, "s", NFCSEC_VERSION)

static int get_suites(sd_bus *bus, const char *path, const char *interface, const char *property,
                      sd_bus_message *reply, void *user, sd_bus_error *unused)
{
    uint8_t pids[UINT8_MAX];
    struct writer available = WRITER_ON(pids);
    for (const struct suite *const *suite = suites; *suite; suite++)
        if (suite_find((*suite)->pid))
            writer_u8(&available, (*suite)->pid);
    return sd_bus_message_append_array(reply, 'y', available.data, available.size);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Connect", SD_BUS_ARGS("s", service, "y", suite, "a{sv}", options),
                            SD_BUS_RESULT("o", session, "a{sv}", info), connect_to_peer,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Accept", SD_BUS_ARGS("s", service, "y", suite, "a{sv}", options),
                            SD_BUS_RESULT("o", session, "a{sv}", info), accept_peer,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Pair", SD_BUS_ARGS("s", name, "a{sv}", options),
                            SD_BUS_RESULT("o", session, "a{sv}", info), connect_pair,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Cancel", SD_BUS_ARGS("s", id), SD_BUS_NO_RESULT, gate_cancel,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("AddKey", SD_BUS_ARGS("s", name, "ay", key, "a{sv}", options),
                            SD_BUS_NO_RESULT, keys_add, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("RemoveKey", SD_BUS_ARGS("s", name), SD_BUS_NO_RESULT, keys_remove,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("ListKeys", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", keys), keys_list,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("OpenDocument", SD_BUS_ARGS("a{sv}", options),
                            SD_BUS_RESULT("o", document, "a{sv}", info), document_open,
                            BUS_METHOD_FLAGS),
    SD_BUS_PROPERTY("Version", "s", get_version, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Suites", "ay", get_suites, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_VTABLE_END,
};

const struct object_class manager_class = {"org.nfcsec.Manager", NULL, vtable};
