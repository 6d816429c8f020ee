#pragma once

#include <nfcsec.h>
#include <stdbool.h>

enum {
    DEFAULT_TIMEOUT_MS = 20000
}; // the daemon's

enum option {
    OPTIONS_OF_WAITING = 1 << 0,
    OPTIONS_OF_SERVICE = 1 << 1,
    OPTIONS_OF_KEY = 1 << 2,
    OPTIONS_OF_TAP = 1 << 3,
    OPTIONS_OF_DOCUMENT = 1 << 4,
    OPTIONS_OF_NAMING = 1 << 5,
    OPTIONS_OF_READING = 1 << 6,
};

struct _NfcsecOptions {
    GObject parent;
    int timeout;
    char *key;
    bool retry;
    bool any_key;
    bool once_per_tap;
    char *method;
    NfcsecReader *reader;
    bool bind_to_connection;
    GBytes *peer;
    bool replace;
    bool skip_chip;
    bool with_files;
};
