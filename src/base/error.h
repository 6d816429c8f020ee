// The one table of errors. Tokens and D-Bus names are public: add to them, never rename.
#pragma once

#include <stdbool.h>

enum error_code {
    ERROR_NONE,
    ERROR_FAILED,
    ERROR_INVALID_ARGUMENT,
    ERROR_INVALID_STATE,
    ERROR_UNSUPPORTED_SUITE,
    ERROR_TOO_LARGE,
    ERROR_TIMEOUT,
    ERROR_CANCELLED,
    ERROR_NO_READER,
    ERROR_NO_SUCH_KEY,
    ERROR_KEY_EXISTS,
    ERROR_STORAGE,
    ERROR_NOT_AUTHORIZED,
    ERROR_BUSY,
    ERROR_PEER,
    ERROR_PROTOCOL,
    ERROR_LINK_LOST,
    ERROR_TERMINATED,
    ERROR_ACCESS_DENIED,
    ERROR_NO_SUCH_FILE,
    ERROR_DECLINED,
    ERROR_CODE_COUNT,
};

struct error {
    enum error_code code;
    // Cause, then remedy. Always one line of printable UTF-8, whatever was formatted into it.
    char text[512];
};

void error_format(struct error *error, enum error_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Fills `error` and is false, for `return FAIL(error, ...)`.
#define FAIL(...) (error_format(__VA_ARGS__), false)

const char *error_token(enum error_code code);
const char *error_bus_name(enum error_code code);
