#include "daemon/bus/bus.h"

#include "daemon/core/log.h"
#include "daemon/core/loop.h"

#include <errno.h>

enum {
    BACKLOG_MAX = 32 // messages
};

static sd_bus *bus;
static sd_event_source *draining; // in place of sd-bus's own sources
static struct timer complaint;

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
    if (draining)
        sd_bus_close(bus); // flushing would wait for as long as the bus does not read
    draining = sd_event_source_disable_unref(draining);
    timer_clear(&complaint);
    bus = sd_bus_flush_close_unref(bus);
}

// sd-bus writes first, and reads only if it could not.
static int on_writable(sd_event_source *source, int fd, uint32_t events, void *unused)
{
    if (sd_bus_process(bus, NULL) < 0)
        sd_bus_close(bus);
    return 0;
}

static void complain(void *unused)
{
    log_line(LOG_WARNING, "the bus takes no replies, so no calls are read; end the program that "
                          "leaves its replies unread");
}

void bus_mind_backlog(void)
{
    uint64_t queued = 0;
    sd_bus_get_n_queued_write(bus, &queued);
    if (!draining && queued >= BACKLOG_MAX && sd_bus_is_open(bus) > 0) {
        timer_start(&complaint, SECONDS(2), complain, NULL);
        MUST(sd_bus_detach_event(bus));
        MUST(sd_event_add_io(loop_get(), &draining, sd_bus_get_fd(bus), EPOLLOUT, on_writable,
                             NULL));
    } else if (draining && (queued == 0 || sd_bus_is_open(bus) <= 0)) {
        timer_clear(&complaint);
        draining = sd_event_source_disable_unref(draining);
        MUST(sd_bus_attach_event(bus, loop_get(), SD_EVENT_PRIORITY_NORMAL));
    }
}

bool bus_has_backlog(void)
{
    return draining != NULL;
}

// sd-bus gives an array of the other byte order only element by element, and not its size.
static struct secret *read_one_by_one(sd_bus_message *call)
{
    size_t count = 0;
    if (sd_bus_message_enter_container(call, 'a', "y") <= 0)
        return NULL;
    while (sd_bus_message_read_basic(call, 'y', NULL) > 0)
        count++;
    AUTO_SECRET *octets = secret_new(count);
    bool good = sd_bus_message_rewind(call, false) >= 0;
    for (size_t i = 0; good && i < count; i++)
        good = sd_bus_message_read_basic(call, 'y', &octets->data[i]) > 0;
    return good && sd_bus_message_exit_container(call) >= 0 ? g_steal_pointer(&octets) : NULL;
}

struct secret *bus_read_octets(sd_bus_message *call, struct error *error)
{
    struct span in_place;
    int result =
        sd_bus_message_read_array(call, 'y', (const void **)&in_place.data, &in_place.size);
    struct secret *octets = result >= 0             ? secret_copy(in_place)
                            : result == -EOPNOTSUPP ? read_one_by_one(call)
                                                    : NULL;
    if (!octets)
        bus_unreadable(error);
    return octets;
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
