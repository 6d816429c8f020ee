// Pair and Confirm: runs the pairing exchange on a session, and stores its key.
#pragma once

#include "daemon/bus/call.h"
#include "daemon/peers/session.h"

// Takes over the call of Pair, whose handshake has just established the session.
void pairer_start(struct session *session, struct call *call, const char *name, bool replace);
// The handler of Session.Confirm, whose `user` is the session.
int pairer_confirm(sd_bus_message *message, void *user, sd_bus_error *unused);
