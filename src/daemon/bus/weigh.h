// How much memory holding on to a call takes. sd-bus does not tell a message's size.
#pragma once

#include <systemd/sd-bus.h>

// An estimate in octets. It stops counting once it is past `limit`.
size_t weigh_call(sd_bus_message *call, size_t limit);
