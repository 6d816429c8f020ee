#include "cli/failure.h"

#include "cli/output.h"

#include <nfcsec.h>
#include <stdlib.h>

static const struct {
    const char *token;
    int status;
} statuses[] = {
    {"invalid-argument", 2}, {"unsupported-suite", 2}, {"no-bus", 3},     {"no-daemon", 3},
    {"not-authorized", 4},   {"no-reader", 5},         {"timeout", 6},    {"peer-error", 7},
    {"protocol-error", 7},   {"link-lost", 8},         {"terminated", 8}, {"no-such-key", 9},
    {"key-exists", 10},      {"declined", 11},         {"io-error", 12},  {"access-denied", 13},
    {"not-authentic", 14},   {"not-trusted", 15},
};

// In this domain, an error's code is the quark of its token.
#define DOMAIN g_quark_from_static_string("nfcsecctl-error")

void failure_set(GError **error, const char *token, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_propagate_error(error, g_error_new_valist(DOMAIN, (int)g_quark_from_static_string(token),
                                                format, arguments));
    va_end(arguments);
}

static const char *failure_token(const GError *error)
{
    return error->domain == DOMAIN ? g_quark_to_string((GQuark)error->code)
                                   : nfcsec_error_get_token(error);
}

bool failure_is(const GError *error, const char *token)
{
    return strcmp(failure_token(error), token) == 0;
}

void failure_add_hint(GError **error, const char *hint)
{
    g_autoptr(GError) plain = g_steal_pointer(error);
    g_set_error(error, plain->domain, plain->code, "%s (%s)", plain->message, hint);
}

int failure_report(const GError *error)
{
    note("%s: %s", failure_token(error), error->message);
    for (size_t i = 0; i < G_N_ELEMENTS(statuses); i++)
        if (failure_is(error, statuses[i].token))
            return statuses[i].status;
    return EXIT_FAILURE;
}
