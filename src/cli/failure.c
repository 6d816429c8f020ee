#include "cli/failure.h"

#include "cli/output.h"

#include <glib/gi18n.h>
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

void failure_reword(GError **error, const char *format, ...)
{
    g_autoptr(GError) old = g_steal_pointer(error);
    va_list arguments;
    va_start(arguments, format);
    *error = g_error_new_valist(DOMAIN, (int)g_quark_from_static_string(failure_token(old)), format,
                                arguments);
    va_end(arguments);
}

void failure_reword_keeping_cause(GError **error, const char *text)
{
    g_auto(GStrv) parts = g_strsplit((*error)->message, "; ", 2);
    failure_reword(error, "%s", text);
    if (speaks_english() && parts[0])
        failure_add_hint(error, parts[0]);
}

bool speaks_english(void)
{
    // TRANSLATORS: the name of your language. It is only compared, never shown.
    return strcmp(_("English"), "English") == 0;
}

// The failures that mean the same in every command.
static void reword_common(GError **error)
{
    if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_NOT_AUTHORIZED)) {
        g_autofree char *text =
            g_strdup_printf(_("you may not do this; run \"sudo usermod -aG nfcsec %s\" and log in "
                              "again, or ask \"nfcsecctl doctor\""),
                            g_get_user_name());
        failure_reword_keeping_cause(error, text);
    } else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_NO_READER)) {
        failure_reword_keeping_cause(
            error, _("no reader works; plug one in, or ask \"nfcsecctl doctor\" for the fix"));
    } else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_STORAGE_ERROR) &&
               !speaks_english()) {
        failure_reword(error, _("the key's file is damaged or cannot be written; check the free "
                                "space, and see \"journalctl -u nfcsecd\""));
    }
}

int failure_report(GError **error)
{
    reword_common(error);
    note("%s: %s", failure_token(*error), (*error)->message);
    for (size_t i = 0; i < G_N_ELEMENTS(statuses); i++)
        if (failure_is(*error, statuses[i].token))
            return statuses[i].status;
    return EXIT_FAILURE;
}
