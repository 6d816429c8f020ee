#include "daemon/bus/weigh.h"

#include <limits.h>
#include <stdbool.h>
#include <string.h>

enum {
    MESSAGE_OVERHEAD = 1024,
    VALUE_OVERHEAD = 16,
};

// Steps over one value, or into or out of one container. Returns its octets, or -1 at the end.
static ssize_t step(sd_bus_message *call)
{
    char type;
    const char *contents;
    int result = sd_bus_message_peek_type(call, &type, &contents);
    if (result == 0)
        return sd_bus_message_exit_container(call) > 0 ? 0 : -1;
    if (result < 0)
        return SSIZE_MAX;

    const void *data;
    size_t size = 0;
    if (type == 'a' && strcmp(contents, "y") == 0) {
        result = sd_bus_message_read_array(call, 'y', &data, &size);
    } else if (contents) {
        result = sd_bus_message_enter_container(call, type, contents);
        size = strlen(contents);
    } else if (strchr("sog", type)) {
        result = sd_bus_message_read_basic(call, type, &data);
        size = result > 0 ? strlen(data) : 0;
    } else {
        result = sd_bus_message_read_basic(call, type, NULL);
    }
    return result < 0 ? SSIZE_MAX : (ssize_t)size;
}

size_t weigh_call(sd_bus_message *call, size_t limit)
{
    size_t weight = MESSAGE_OVERHEAD + strlen(sd_bus_message_get_path(call));
    for (ssize_t size; weight <= limit && (size = step(call)) >= 0;)
        weight += VALUE_OVERHEAD + (size_t)size;
    sd_bus_message_rewind(call, true);
    return weight;
}
