#pragma once

#include "client/arguments.h"

// A floating a{sv} with the entries of `options` and those of the key.
GVariant *access_key_add_to(NfcsecAccessKey *self, struct call *call, GVariant *options);
