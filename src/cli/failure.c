#include "cli/failure.h"

#include <glib/gi18n.h>
#include <nfcsec.h>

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

const char *failure_token(const GError *error)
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
