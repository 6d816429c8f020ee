// The options that every command takes, and what is needed to read a command's own.
#pragma once

#include "base/span.h"

#include <nfcsec.h>

struct common_options {
    const char *reader; // NULL for any
    const char *bus;    // NULL leaves the choice to the library
    gboolean json;
    gboolean has_timeout;
    int timeout_ms; // or NFCSEC_TIMEOUT_NEVER
    gboolean help;
    gboolean version;
};

extern struct common_options common;
extern const GOptionEntry common_entries[];

#define FLAG_OPTION(name, variable, help)                                                          \
    {                                                                                              \
        name, 0, 0, G_OPTION_ARG_NONE, &(variable), help, NULL                                     \
    }
// As a file name, because GLib would refuse all text but ASCII in the C locale.
#define TEXT_OPTION(name, variable, help, value)                                                   \
    {                                                                                              \
        name, 0, 0, G_OPTION_ARG_FILENAME, &(variable), help, value                                \
    }

// Takes the options out of `words`, whose first is skipped, and reads the common ones.
// `command` is NULL while it is not yet known.
MUST_USE bool options_parse(GOptionContext *context, const char *command, char ***words,
                            GError **error);
MUST_USE bool option_number(const char *option, const char *text, unsigned min, unsigned max,
                            unsigned *number, GError **error);
// A key's name from the command line, as UTF-8.
MUST_USE char *option_key_name(const char *argument, GError **error);

// Connects to the daemon on the chosen bus.
MUST_USE NfcsecClient *client_open(GError **error);
