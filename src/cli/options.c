#include "cli/options.h"

#include "cli/failure.h"
#include "cli/interrupt.h"

#include <glib/gi18n.h>

enum {
    DEFAULT_TIMEOUT_MS = 60 * 1000,
    TIMEOUT_MAX_S = 2 * 1000 * 1000,
};

struct common_options common = {.timeout_ms = DEFAULT_TIMEOUT_MS};
static char *bus, *timeout, *reader;

const GOptionEntry common_entries[] = {
    TEXT_OPTION("bus", bus, N_("The daemon's bus; by default $NFCSEC_BUS, else system"),
                "system|session|ADDRESS"),
    FLAG_OPTION("json", common.json, N_("Print results as JSON")),
    TEXT_OPTION("timeout", timeout, N_("How long to wait for a tap: 60 by default, 0 not at all"),
                "SECONDS|forever"),
    TEXT_OPTION("reader", reader, N_("Wait on this reader only, as \"status\" shows it"),
                "DEVICE|PATH"),
    {"help", 'h', 0, G_OPTION_ARG_NONE, &common.help, N_("Show this help"), NULL},
    FLAG_OPTION("version", common.version, N_("Show the version")),
    G_OPTION_ENTRY_NULL,
};

static bool read_timeout(const char *text, GError **error)
{
    common.has_timeout = true;
    if (g_ascii_strcasecmp(text, "forever") == 0) {
        common.timeout_ms = NFCSEC_TIMEOUT_NEVER;
        return true;
    }
    char *end;
    double seconds = g_ascii_strtod(text, &end);
    if (end == text || *end || text[strspn(text, G_CSET_DIGITS ".")] || seconds > TIMEOUT_MAX_S)
        return BAD_USAGE(error,
                         _("--timeout takes up to %d seconds, such as 30 or 0.5, or \"forever\"; "
                           "not \"%.40s\""),
                         TIMEOUT_MAX_S, text);
    common.timeout_ms = seconds > 0 ? MAX((int)(seconds * 1000), 1) : 0;
    return true;
}

// GLib quotes the word, in a sentence whose translation may not be installed.
static char *find_culprit(char **words, const GError *problem)
{
    const char *culprit = "";
    for (char **word = words + 1; *word; word++)
        if (**word == '-' && strlen(*word) > strlen(culprit) && strstr(problem->message, *word))
            culprit = *word;
    return g_strndup(culprit, strcspn(culprit, "="));
}

static bool refuse_option(const char *command, char **words, const GError *problem, GError **error)
{
    g_autofree char *option = find_culprit(words, problem);
    g_autofree char *help =
        command ? g_strdup_printf("nfcsecctl %s --help", command) : g_strdup("nfcsecctl --help");
    if (problem->code != G_OPTION_ERROR_UNKNOWN_OPTION)
        return BAD_USAGE(error, _("the option %.40s needs a value; see \"%s\""), option, help);
    if (command)
        return BAD_USAGE(error, _("\"%s\" has no option %.40s; see \"%s\""), command, option, help);
    return BAD_USAGE(error,
                     _("%.40s is no general option, and a command's own come after its name; "
                       "see \"%s\""),
                     option, help);
}

bool options_parse(GOptionContext *context, const char *command, char ***words, GError **error)
{
    g_auto(GStrv) given = g_strdupv(*words);
    g_autoptr(GError) problem = NULL;
    if (!g_option_context_parse_strv(context, words, &problem))
        return refuse_option(command, given, problem, error);
    // Taken over, because the next parse would overwrite them without freeing.
    g_autofree char *new_bus = g_steal_pointer(&bus), *new_timeout = g_steal_pointer(&timeout);
    g_autofree char *new_reader = g_steal_pointer(&reader);
    if (new_reader)
        common.reader = g_intern_string(g_strstrip(new_reader));
    if (new_bus)
        common.bus = g_intern_string(new_bus);
    return !new_timeout || read_timeout(g_strstrip(new_timeout), error);
}

bool option_number(const char *option, const char *text, unsigned min, unsigned max,
                   unsigned *number, GError **error)
{
    g_autofree char *trimmed = g_strstrip(g_strdup(text));
    guint64 value;
    if (!g_ascii_string_to_unsigned(trimmed, 10, min, max, &value, NULL))
        return BAD_USAGE(error, _("%s takes a whole number from %u to %u, not \"%.40s\""), option,
                         min, max, text);
    *number = (unsigned)value;
    return true;
}

char *option_key_name(const char *argument, GError **error)
{
    char *name = g_utf8_validate(argument, -1, NULL)
                     ? g_strdup(argument)
                     : g_locale_to_utf8(argument, -1, NULL, NULL, NULL);
    if (!name)
        failure_set(error, "invalid-argument",
                    _("the name is neither UTF-8 nor in the locale's encoding; choose another"));
    return name;
}

NfcsecClient *client_open(GError **error)
{
    return nfcsec_client_new(common.bus, interrupt_cancellable(), error);
}
