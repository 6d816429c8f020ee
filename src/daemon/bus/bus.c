#include "daemon/bus/bus.h"

#include "daemon/core/loop.h"

#include <errno.h>

static sd_bus *bus;

static int open_address(const char *address)
{
    MUST(sd_bus_new(&bus));
    MUST(sd_bus_set_address(bus, address));
    MUST(sd_bus_set_bus_client(bus, true));
    return sd_bus_start(bus);
}

bool bus_open(const char *which, struct error *error)
{
    int result = strcmp(which, "system") == 0    ? sd_bus_open_system(&bus)
                 : strcmp(which, "session") == 0 ? sd_bus_open_user(&bus)
                                                 : open_address(which);
    const char *unique_name;
    if (result >= 0)
        result = sd_bus_get_unique_name(bus, &unique_name); // waits until the bus has let us in
    if (result < 0)
        return FAIL(error, ERROR_FAILED,
                    "the bus \"%s\" cannot be reached (%s); start it, or choose another with --bus",
                    which, g_strerror(-result));
    MUST(sd_bus_attach_event(bus, loop_get(), SD_EVENT_PRIORITY_NORMAL));
    return true;
}

bool bus_take_name(struct error *error)
{
    int result = sd_bus_request_name(bus, BUS_NAME, 0);
    if (result == -EEXIST)
        return FAIL(error, ERROR_FAILED,
                    "the name " BUS_NAME " is taken; stop the other nfcsecd, or use another bus");
    return result >= 0 ||
           FAIL(error, ERROR_FAILED,
                "the bus refuses the name " BUS_NAME " (%s); install the bus policy and run as "
                "root or nfcsecd, or use --bus session",
                g_strerror(-result));
}

sd_bus *bus_get(void)
{
    return bus;
}

void bus_close(void)
{
    bus = sd_bus_flush_close_unref(bus);
}

bool bus_read_octets(sd_bus_message *call, struct span *octets, struct error *error)
{
    return sd_bus_message_read_array(call, 'y', (const void **)&octets->data, &octets->size) >= 0 ||
           bus_unreadable(error);
}

int bus_reply_error(sd_bus_message *call, const struct error *error)
{
    sd_bus_reply_method_errorf(call, error_bus_name(error->code), "%s: %s",
                               error_token(error->code), error->text);
    return 1;
}

int bus_reply_empty(sd_bus_message *call)
{
    sd_bus_reply_method_return(call, "");
    return 1;
}

int bus_reply_octets(sd_bus_message *call, struct span octets)
{
    sd_bus_message *reply = bus_new_reply(call);
    sd_bus_message_append_array(reply, 'y', octets.data, octets.size);
    return bus_send(reply);
}

int bus_send(sd_bus_message *message)
{
    if (message)
        sd_bus_send(bus, message, NULL);
    sd_bus_message_unref(message);
    return 1;
}

sd_bus_message *bus_new_reply(sd_bus_message *call)
{
    sd_bus_message *reply = NULL;
    if (sd_bus_message_new_method_return(call, &reply) >= 0)
        MUST(sd_bus_message_sensitive(reply));
    return reply;
}

void bus_append_octets_entry(sd_bus_message *message, const char *key, struct span octets)
{
    sd_bus_message_open_container(message, 'e', "sv");
    sd_bus_message_append(message, "s", key);
    sd_bus_message_open_container(message, 'v', "ay");
    sd_bus_message_append_array(message, 'y', octets.data, octets.size);
    sd_bus_message_close_container(message);
    sd_bus_message_close_container(message);
}
