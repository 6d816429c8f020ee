// The worker's end of its socket to the daemon, and the request to stop.
#pragma once

#include "reader/message.h"
#include "reader/problem.h"

// `interrupt` runs in a signal handler when the worker is to stop, and may be NULL. It returns
// whether it wants the daemon's reminders.
void orders_start(bool (*interrupt)(void));
bool orders_stopping(void);
// False once the worker is to stop.
MUST_USE bool await_order(struct message *order);
// Whether neither an order nor the request to stop comes within this time.
bool orders_pause(int milliseconds);

void tell(enum message_type type, struct span body);
void tell_text(enum message_type type, const char *text);
void tell_problem(const struct problem *problem);
// Confines the worker for good, and then says that its reader is open.
void tell_ready(const char *name);
