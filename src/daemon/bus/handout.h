// The sockets that we have sent in replies, for as long as they may still be on their way. The bus
// stops reading from us once 64 are undelivered, which would stall every user.
#pragma once

#include "base/error.h"
#include "base/span.h"

#include <sys/types.h>

void handouts_start(void);
void handouts_stop(void);

MUST_USE bool handouts_check_room(uid_t uid, struct error *error);
// Counts the socket until its last descriptor is closed, or until handout_arrived. Returns a number
// above 0 for it, or -errno.
MUST_USE int handout_watch(int socket, uid_t uid);
void handout_arrived(int number);
