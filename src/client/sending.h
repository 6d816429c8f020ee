// A session's queue of messages, and the two ways to end it.
#pragma once

#include "client/call.h"

extern const struct method send_method, terminate_method, abort_method;
