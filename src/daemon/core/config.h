// The settings: defaults, then the configuration file, then the flags.
#pragma once

#include "base/error.h"
#include "nfcsec/pdu.h"

#include <glib.h>

#define CONFIG_DEFAULT_PATH "/etc/nfcsec/nfcsecd.conf"

enum {
    READERS_MAX = 32,
    BITRATE_AUTO = 0,
    BAUD_AUTO = 0,
};

enum role {
    ROLE_AUTO,
    ROLE_INITIATOR,
    ROLE_TARGET,
};

struct config {
    char *bus;
    GPtrArray *devices; // connection strings; if none, libnfc's own list is used
    enum role role;
    uint16_t bitrate;
    uint32_t serial_speed;
    uint8_t max_frame;
    bool has_nfcid3;
    uint8_t nfcid3[NFCID3_SIZE];
    char *state_dir;
    char *trust_store;
};

// The command line, kept so that a reload applies it again.
struct flags;

// Handles --help and --version, and then exits.
MUST_USE struct flags *flags_parse(char **arguments, struct error *error);
bool flags_ask_for_check(const struct flags *flags);
void flags_free(struct flags *flags);

MUST_USE struct config *config_load(const struct flags *flags, struct error *error);
void config_free(struct config *config);
