// The machine-readable zone (ICAO 9303-3 to 9303-6) and the CAN, as people type or scan them.
// Errors are invalid-argument. They name the field at fault, and never quote it.
#pragma once

#include "base/error.h"
#include "base/secret.h"

enum {
    MRZ_TEXT_MAX = 1024, // octets of any one input
    MRZ_NUMBER_MAX = 23, // nine characters, and what TD1's optional field can add
};

enum mrz_key_field {
    MRZ_NUMBER,
    MRZ_BIRTH,
    MRZ_EXPIRY,
    MRZ_KEY_FIELDS,
};

// C strings without trailing fillers, and with spaces for the others. Personal: wipe it after use.
struct mrz {
    const char *format; // "TD1", "TD2" or "TD3"
    // The first four are empty if the line with the name was left out.
    char document_code[3], issuer[4], surname[40], given_names[40];
    char number[MRZ_NUMBER_MAX + 1], nationality[4];
    char sex[2];              // empty if unspecified
    char birth[7], expiry[7]; // YYMMDD, with < for what is unknown
    char optional[16];
    char optional_2[12];     // TD1 only
    const char *wrong_field; // the first whose check digit is wrong, or NULL
};

// '0' to '9', over digits, capitals and <.
char mrz_check_digit(struct span characters);

// For showing, so a wrong check digit is only noted.
MUST_USE bool mrz_parse(const char *text, struct mrz *mrz, struct error *error);
// False if it names no day, as 999999 does. The document is valid on that day itself.
bool mrz_has_expired(const struct mrz *mrz, const GDate *today);

// These give a password's text, or NULL. The line with the name may be left out, and only the check
// digits of the number and the dates must be right.
MUST_USE struct secret *mrz_information_from_text(const char *text, struct error *error);
// Dates are YYMMDD or YYYY-MM-DD.
MUST_USE struct secret *mrz_information_from_fields(const char *number, const char *birth,
                                                    const char *expiry, struct error *error);
// One of those three alone.
MUST_USE bool mrz_check_field(enum mrz_key_field field, const char *text, struct error *error);
// Switches between the two ways of computing a long number's check digit. False if they agree.
bool mrz_information_recount(struct secret *information);
MUST_USE struct secret *can_from_text(const char *text, struct error *error);
