// These make floating arguments. One that the bus could not carry makes the call fail.
#pragma once

#include "client/call.h"
#include "client/options.h"

GVariant *call_text(struct call *call, const char *text);
// Shares the memory of `text`, which includes the terminator.
GVariant *call_secret_text(struct call *call, GBytes *text);
GVariant *call_octets(struct call *call, GBytes *octets);
// `wanted` is a set of enum option.
GVariant *call_options(struct call *call, NfcsecOptions *options, unsigned wanted);
