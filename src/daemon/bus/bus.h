// The daemon's one connection to the bus.
#pragma once

#include "base/error.h"
#include "base/secret.h"

#include <glib.h>
#include <systemd/sd-bus.h>

#define BUS_NAME "org.nfcsec"
#define BUS_ROOT "/org/nfcsec"
#define BUS_DRIVER "org.freedesktop.DBus"
#define BUS_OWNER_CHANGES                                                                          \
    "type='signal',sender='" BUS_DRIVER "',interface='" BUS_DRIVER "',member='NameOwnerChanged'"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_bus_message, sd_bus_message_unref)

// For a vtable. gate.c decides who may call, and sd-bus wipes the call and its reply.
#define BUS_METHOD_FLAGS (SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE)

// `which` is "system", "session" or an address.
MUST_USE bool bus_open(const char *which, struct error *error);
MUST_USE bool bus_take_name(struct error *error);
sd_bus *bus_get(void);
void bus_close(void);

// The bus stops reading from us while one of its users leaves our replies unread. Lest they pile up
// here, we then read no calls. Call this after each turn of the loop.
void bus_mind_backlog(void);
bool bus_has_backlog(void);

// sd-bus checks a call's signature, but can still refuse a value, such as a noncharacter in a
// string. Fills `error` for that, and is false.
static inline bool bus_unreadable(struct error *error)
{
    return FAIL(error, ERROR_INVALID_ARGUMENT, "an argument is not valid; use plain UTF-8 text");
}

// Reads an `ay`, in either byte order.
MUST_USE struct secret *bus_read_octets(sd_bus_message *call, struct error *error);

// Each of these returns 1, as a method handler that has dealt with its call does.
int bus_reply_error(sd_bus_message *call, const struct error *error);
int bus_reply_empty(sd_bus_message *call);
int bus_reply_octets(sd_bus_message *call, struct span octets);
// Sends and frees a message from bus_new_reply. Failure means that the bus has gone, which the main
// loop notices.
int bus_send(sd_bus_message *message);

// Marked so that sd-bus wipes it. Append a secret last: a message that grows leaves a copy behind.
// NULL once the bus has gone; the functions here accept that.
sd_bus_message *bus_new_reply(sd_bus_message *call);
// Appends a dictionary entry of type {sv} whose value is `ay`.
void bus_append_octets_entry(sd_bus_message *message, const char *key, struct span octets);
