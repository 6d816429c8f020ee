#include "daemon/bus/vet.h"

#include <errno.h>
#include <string.h>

enum {
    WEIGHT_MAX = 128 * 1024,
    MESSAGE_OVERHEAD = 1024,
    VALUE_OVERHEAD = 16,
    // sd-bus looks up every prefix of a path, which takes seconds for a long one.
    PATH_LENGTH_MAX = 256,
};

// Steps over one value, or into or out of one container. Returns 0 at the end, or -errno.
static int step(sd_bus_message *call, size_t *weight)
{
    char type;
    const char *contents;
    int result = sd_bus_message_peek_type(call, &type, &contents);
    if (result <= 0)
        return result == 0 ? sd_bus_message_exit_container(call) > 0 : result;

    const void *data;
    size_t size = 0;
    *weight += type == 'y' ? 1 : VALUE_OVERHEAD;
    if (type == 'a' && strcmp(contents, "y") == 0) {
        result = sd_bus_message_read_array(call, 'y', &data, &size);
        if (result == -EOPNOTSUPP) // the other byte order
            result = sd_bus_message_enter_container(call, type, contents);
    } else if (contents) {
        result = sd_bus_message_enter_container(call, type, contents);
        size = strlen(contents);
    } else if (strchr("sog", type)) {
        result = sd_bus_message_read_basic(call, type, &data);
        size = result > 0 ? strlen(data) : 0;
    } else {
        result = sd_bus_message_read_basic(call, type, NULL);
    }
    *weight += size;
    return result;
}

static bool weigh(sd_bus_message *call, size_t *weight, struct error *error)
{
    int result = 1;
    *weight = MESSAGE_OVERHEAD;
    while (result > 0 && *weight <= WEIGHT_MAX)
        result = step(call, weight);
    sd_bus_message_rewind(call, true);
    if (result < 0)
        return bus_unreadable(error);
    return *weight <= WEIGHT_MAX ||
           FAIL(error, ERROR_TOO_LARGE,
                "the call is larger than any that the daemon takes; send at most 65536 octets");
}

static bool check_machine_id(sd_bus_message *call, struct error *error)
{
    sd_id128_t id;
    int result = sd_bus_message_is_method_call(call, BUS_DRIVER ".Peer", "GetMachineId")
                     ? sd_id128_get_machine(&id)
                     : 0;
    return result >= 0 ||
           FAIL(error, ERROR_FAILED,
                "/etc/machine-id holds no ID (%s); make one with systemd-machine-id-setup",
                g_strerror(-result));
}

size_t vet_call(sd_bus_message *call)
{
    size_t weight;
    struct error error;
    if (strlen(sd_bus_message_get_path(call)) > PATH_LENGTH_MAX)
        sd_bus_reply_method_errorf(call, SD_BUS_ERROR_UNKNOWN_OBJECT,
                                   "No object has a path of more than %d octets.", PATH_LENGTH_MAX);
    else if (weigh(call, &weight, &error) && check_machine_id(call, &error))
        return weight;
    else
        bus_reply_error(call, &error);
    return 0;
}
