// The a{sv} options of method calls.
#pragma once

#include "daemon/bus/bus.h"

enum option {
    OPTION_TIMEOUT = 1 << 0,
    OPTION_CANCEL_ID = 1 << 1,
    OPTION_READER = 1 << 2,
    OPTION_BIND = 1 << 3,
    OPTION_KEY = 1 << 4,
    OPTION_PEER = 1 << 5,
    OPTION_REPLACE = 1 << 6,
    OPTION_MRZ = 1 << 7,
    OPTION_CAN = 1 << 8,
    OPTION_DOCUMENT_NUMBER = 1 << 9,
    OPTION_DATE_OF_BIRTH = 1 << 10,
    OPTION_DATE_OF_EXPIRY = 1 << 11,
    OPTION_METHOD = 1 << 12,
    OPTION_RETRY = 1 << 13,
    OPTION_ANY_KEY = 1 << 14,
    OPTION_ONCE_PER_TAP = 1 << 15,
    OPTION_CHECK_CHIP = 1 << 16,
    OPTION_WITH_FILES = 1 << 17,

    OPTIONS_OF_WAITING = OPTION_TIMEOUT | OPTION_CANCEL_ID,
};

#define TIMEOUT_NEVER UINT32_MAX

struct option_octets {
    size_t size; // as given, which may be more than is kept
    uint8_t data[16];
};

// The pointers are valid as long as the call's message is. Those not given are NULL.
struct options {
    uint32_t timeout_ms;
    const char *cancel_id;
    const char *reader;
    int bind_to_connection;
    const char *key;
    int retry;
    int any_key;
    int once_per_tap;
    struct option_octets peer;
    int replace;
    const char *mrz;
    const char *can;
    const char *document_number;
    const char *date_of_birth;
    const char *date_of_expiry;
    const char *method;
    int check_chip;
    int with_files;
    unsigned given; // of enum option
};

// Refuses an option that is not among `allowed`, has the wrong type, or comes twice.
MUST_USE bool options_read(sd_bus_message *call, unsigned allowed, struct options *options,
                           struct error *error);
// The "cancel-id" of any call whose last argument is its options, or NULL. Rewinds the call.
const char *options_peek_cancel_id(sd_bus_message *call);
