#pragma once

#include "client/object.h"

struct _NfcsecSession {
    NfcsecObject parent;
    struct handshake *handshake; // set once, atomically
};

struct _NfcsecSessionClass {
    NfcsecObjectClass parent;
};

// Takes in the `info` of Connect or Accept, and wipes its secret.
void session_set_info(NfcsecSession *self, GVariant *info);
