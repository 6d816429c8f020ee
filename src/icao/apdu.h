// Commands and responses of ISO/IEC 7816-4, and the card that they go to.
#pragma once

#include "base/cursor.h"
#include "base/error.h"
#include "base/secret.h"

enum {
    SHORT_DATA_MAX = 255,
    SHORT_LE_MAX = 256,
    NARROW_RESPONSE_MAX = 250,
    EXTENDED_DATA_MAX = 65535,
    EXTENDED_LE_MAX = 65536,
    APDU_MAX = 7 + EXTENDED_DATA_MAX + 2,
};

enum instruction {
    INS_MANAGE_SECURITY = 0x22,
    INS_EXTERNAL_AUTHENTICATE = 0x82,
    INS_GET_CHALLENGE = 0x84,
    INS_GENERAL_AUTHENTICATE = 0x86,
    INS_INTERNAL_AUTHENTICATE = 0x88,
    INS_SELECT = 0xa4,
    INS_READ_BINARY = 0xb0,
    INS_READ_BINARY_ODD = 0xb1,
    INS_GET_RESPONSE = 0xc0,
};

enum status_word {
    SW_OK = 0x9000,
    SW_MORE_DATA = 0x6100, // and how much
    SW_END_OF_FILE = 0x6282,
    SW_WRONG_LENGTH = 0x6700,
    SW_SECURITY_STATUS = 0x6982,
    SW_CONDITIONS_OF_USE = 0x6985,
    SW_FILE_NOT_FOUND = 0x6a82,
    SW_USE_THIS_LENGTH = 0x6c00, // and the length
};

struct apdu {
    uint8_t cla, ins, p1, p2;
    struct span data;
    size_t le;     // the most octets expected back; 0 for none
    bool extended; // even though short lengths would do
};

MUST_USE bool apdu_parse(struct span octets, struct apdu *apdu);
bool apdu_is_extended(const struct apdu *apdu);
MUST_USE struct secret *apdu_encode(const struct apdu *apdu);

struct response {
    struct secret *data;
    uint16_t status;
};

static inline void response_clear(struct response *response)
{
    secret_clear(&response->data);
}

#define AUTO_RESPONSE __attribute__((cleanup(response_clear))) struct response

// A card whose answer was lost at a high rate is reset, and goes on at the lowest.
enum restart {
    RESTART_NONE,
    RESTART_BEFORE_COMMAND, // which the card therefore never got
    RESTART_IN_COMMAND,
};

// All that this folder knows of the outside. Both functions wait for their result.
struct card {
    // Returns the response with its status word, or NULL.
    struct secret *(*transmit)(void *context, struct span command, struct error *error);
    // Cuts the card's power, and activates it anew.
    bool (*reset)(void *context, struct error *error);
    void *context;
    // The name of its reader, if that loses a response of over NARROW_RESPONSE_MAX octets.
    const char *narrow_reader;
    // Set by `transmit` with ERROR_LINK_LOST if the card is still there, at most once for a card.
    enum restart restart;
};

// Without protection. Replaces what `response` held.
MUST_USE bool card_exchange(const struct card *card, const struct apdu *command,
                            struct response *response, struct error *error);

// For what a chip should not have done.
#define CHIP_FAULT(error, ...) FAIL(error, ERROR_PROTOCOL, __VA_ARGS__)
#define OPENSSL_FAULT(error)                                                                       \
    FAIL(error, ERROR_FAILED, "OpenSSL lacks an algorithm or failed; check its installation")
