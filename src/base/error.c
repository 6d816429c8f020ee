#include "base/error.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>

#define BUS_NAME(name) "org.nfcsec.Error." name

static const struct {
    const char *token;
    const char *bus_name;
} errors[ERROR_CODE_COUNT] = {
    [ERROR_NONE] = {"", NULL},
    [ERROR_FAILED] = {"failed", BUS_NAME("Failed")},
    [ERROR_INVALID_ARGUMENT] = {"invalid-argument", BUS_NAME("InvalidArgument")},
    [ERROR_INVALID_STATE] = {"invalid-state", BUS_NAME("InvalidState")},
    [ERROR_UNSUPPORTED_SUITE] = {"unsupported-suite", BUS_NAME("UnsupportedSuite")},
    [ERROR_TOO_LARGE] = {"too-large", BUS_NAME("TooLarge")},
    [ERROR_TIMEOUT] = {"timeout", BUS_NAME("Timeout")},
    [ERROR_CANCELLED] = {"cancelled", BUS_NAME("Cancelled")},
    [ERROR_NO_READER] = {"no-reader", BUS_NAME("NoReader")},
    [ERROR_NO_SUCH_KEY] = {"no-such-key", BUS_NAME("NoSuchKey")},
    [ERROR_KEY_EXISTS] = {"key-exists", BUS_NAME("KeyExists")},
    [ERROR_STORAGE] = {"storage-error", BUS_NAME("StorageError")},
    [ERROR_NOT_AUTHORIZED] = {"not-authorized", BUS_NAME("NotAuthorized")},
    [ERROR_BUSY] = {"busy", BUS_NAME("Busy")},
    [ERROR_PEER] = {"peer-error", BUS_NAME("PeerError")},
    [ERROR_PROTOCOL] = {"protocol-error", BUS_NAME("ProtocolError")},
    [ERROR_LINK_LOST] = {"link-lost", BUS_NAME("LinkLost")},
    [ERROR_TERMINATED] = {"terminated", BUS_NAME("Terminated")},
    [ERROR_ACCESS_DENIED] = {"access-denied", BUS_NAME("AccessDenied")},
    [ERROR_NO_SUCH_FILE] = {"no-such-file", BUS_NAME("NoSuchFile")},
    [ERROR_DECLINED] = {"declined", BUS_NAME("Declined")},
};

void error_format(struct error *error, enum error_code code, const char *format, ...)
{
    // Through a copy, so that an error's old text may be an argument for its new one.
    char text[sizeof error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    g_strlcpy(error->text, text, sizeof error->text);
    error->code = code;
}

const char *error_token(enum error_code code)
{
    return errors[code].token;
}

const char *error_bus_name(enum error_code code)
{
    return errors[code].bus_name;
}
