// A passport's chip (ICAO 9303-10 and -11): commands in, responses out.
#pragma once

#include "icao/secure-messaging.h"
#include "sim/passport/contents.h"

#define CHALLENGE_SIZE 8

// Beside those that a terminal tells apart.
enum {
    SW_AUTHENTICATION_FAILED = 0x6300,
    SW_NO_CURRENT_FILE = 0x6986,
    SW_WRONG_PROTECTION = 0x6988,
    SW_WRONG_DATA = 0x6a80,
    SW_WRONG_PARAMETERS = 0x6a86,
    SW_DATA_INCONSISTENT = 0x6a87,
    SW_NO_SUCH_REFERENCE = 0x6a88,
    SW_OFFSET_PAST_END = 0x6b00,
    SW_UNKNOWN_INSTRUCTION = 0x6d00,
    SW_UNKNOWN_CLASS = 0x6e00,
    SW_INTERNAL_FAULT = 0x6f00,
};

enum protection_fault {
    PROTECTION_INTACT,
    PROTECTION_OMITTED,
    PROTECTION_DROPPED, // omitted, and the session ends
    PROTECTION_BAD_MAC,
};

// What a command gives beside its status word.
struct reply {
    GByteArray *data;
    size_t room; // for data, in the response as it goes on the air
    enum protection_fault fault;
    bool in_pieces;        // of at most 256 octets
    unsigned milliseconds; // of computing
};

struct passport {
    const struct profile *profile;
    struct contents contents;
    unsigned agreements; // of PACE, since the simulator started

    // Lost with the power.
    struct passport_session {
        bool in_applet;
        const GByteArray *current_file;
        bool challenged;
        uint8_t challenge[CHALLENGE_SIZE];
        bool tried_pace;
        struct pace_state *pace; // NULL unless it is under way
        struct secure_messaging sm;
        const struct private_key *chosen_key; // for Chip Authentication
        struct secure_messaging next_sm;      // takes over after this response
        GByteArray *unsent;                   // the rest of a response in pieces
    } session;
};

static inline bool has_quirk(const struct passport *passport, enum quirk quirk)
{
    return passport->profile->quirks[quirk];
}

// NULL on failure. The profile must outlast it.
struct passport *passport_new(const struct profile *profile, struct error *error);
void passport_free(struct passport *passport);
void passport_reset(struct passport *passport);
// Fills the empty `response`, and returns the milliseconds that the chip needs for it.
unsigned passport_process(struct passport *passport, struct span command, GByteArray *response);
