#include "daemon/bus/options.h"

enum {
    TIMEOUT_DEFAULT_MS = 20000, // under busctl's own 25 s
    OPTION_TEXT_MAX = 256,
};

static const struct option_kind {
    enum option option;
    const char *name;
    const char *type;
    size_t offset;
} kinds[] = {
    {OPTION_TIMEOUT, "timeout", "u", offsetof(struct options, timeout_ms)},
    {OPTION_CANCEL_ID, "cancel-id", "s", offsetof(struct options, cancel_id)},
    {OPTION_READER, "reader", "o", offsetof(struct options, reader)},
    {OPTION_BIND, "bind-to-connection", "b", offsetof(struct options, bind_to_connection)},
    {OPTION_KEY, "key", "s", offsetof(struct options, key)},
    {OPTION_RETRY, "retry", "b", offsetof(struct options, retry)},
    {OPTION_ANY_KEY, "any-key", "b", offsetof(struct options, any_key)},
    {OPTION_ONCE_PER_TAP, "once-per-tap", "b", offsetof(struct options, once_per_tap)},
    {OPTION_PEER, "peer", "ay", offsetof(struct options, peer)},
    {OPTION_REPLACE, "replace", "b", offsetof(struct options, replace)},
    {OPTION_MRZ, "mrz", "s", offsetof(struct options, mrz)},
    {OPTION_CAN, "can", "s", offsetof(struct options, can)},
    {OPTION_DOCUMENT_NUMBER, "document-number", "s", offsetof(struct options, document_number)},
    {OPTION_DATE_OF_BIRTH, "date-of-birth", "s", offsetof(struct options, date_of_birth)},
    {OPTION_DATE_OF_EXPIRY, "date-of-expiry", "s", offsetof(struct options, date_of_expiry)},
    {OPTION_METHOD, "method", "s", offsetof(struct options, method)},
    {OPTION_CHECK_CHIP, "check-chip", "b", offsetof(struct options, check_chip)},
    {OPTION_WITH_FILES, "with-files", "b", offsetof(struct options, with_files)},
};

static const struct option_kind *find_kind(const char *name, unsigned allowed, struct error *error)
{
    g_autoptr(GString) known = g_string_new(NULL);
    for (const struct option_kind *kind = kinds; kind < kinds + G_N_ELEMENTS(kinds); kind++) {
        if (!(kind->option & allowed))
            continue;
        if (strcmp(kind->name, name) == 0)
            return kind;
        g_string_append_printf(known, "%s%s", known->len > 0 ? ", " : "", kind->name);
    }
    error_format(error, ERROR_INVALID_ARGUMENT, "unknown option \"%.60s\"; this call takes %s",
                 name, known->str);
    return NULL;
}

static bool read_value(sd_bus_message *call, const struct option_kind *kind, void *field,
                       struct error *error)
{
    if (sd_bus_message_enter_container(call, 'v', kind->type) <= 0)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "the option \"%s\" has the wrong type; pass it as D-Bus type %s", kind->name,
                    kind->type);
    if (kind->type[0] == 'a') {
        AUTO_SECRET *octets = bus_read_octets(call, error);
        if (!octets)
            return false;
        struct option_octets *kept = field;
        kept->size = octets->size;
        memcpy(kept->data, octets->data, MIN(octets->size, sizeof kept->data));
    } else if (sd_bus_message_read_basic(call, kind->type[0], field) < 0) {
        return bus_unreadable(error);
    }
    // An MRZ as people paste it can be longer, and its parser has a limit of its own.
    if (strchr("so", kind->type[0]) && kind->option != OPTION_MRZ &&
        strlen(*(const char **)field) > OPTION_TEXT_MAX)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "the option \"%s\" is longer than %d octets; shorten it", kind->name,
                    OPTION_TEXT_MAX);
    return sd_bus_message_exit_container(call) >= 0 || bus_unreadable(error);
}

bool options_read(sd_bus_message *call, unsigned allowed, struct options *options,
                  struct error *error)
{
    *options = (struct options){.timeout_ms = TIMEOUT_DEFAULT_MS};
    if (sd_bus_message_enter_container(call, 'a', "{sv}") < 0)
        return bus_unreadable(error);
    while (sd_bus_message_enter_container(call, 'e', "sv") > 0) {
        const char *name;
        if (sd_bus_message_read(call, "s", &name) < 0)
            return bus_unreadable(error);
        const struct option_kind *kind = find_kind(name, allowed, error);
        if (!kind)
            return false;
        if (options->given & kind->option)
            return FAIL(error, ERROR_INVALID_ARGUMENT,
                        "the option \"%s\" comes twice; give it once", name);
        options->given |= kind->option;
        if (!read_value(call, kind, (char *)options + kind->offset, error))
            return false;
        if (sd_bus_message_exit_container(call) < 0)
            return bus_unreadable(error);
    }
    return true;
}

const char *options_peek_cancel_id(sd_bus_message *call)
{
    const char *signature = sd_bus_message_get_signature(call, true), *name, *id = NULL;
    if (!g_str_has_suffix(signature, "a{sv}"))
        return NULL;
    g_autofree char *before = g_strndup(signature, strlen(signature) - strlen("a{sv}"));
    bool more = sd_bus_message_skip(call, before) >= 0 &&
                sd_bus_message_enter_container(call, 'a', "{sv}") > 0;
    while (more && sd_bus_message_enter_container(call, 'e', "sv") > 0 &&
           sd_bus_message_read(call, "s", &name) > 0) {
        if (strcmp(name, "cancel-id") == 0) {
            sd_bus_message_read(call, "v", "s", &id);
            break;
        }
        more = sd_bus_message_skip(call, "v") >= 0 && sd_bus_message_exit_container(call) >= 0;
    }
    sd_bus_message_rewind(call, true);
    return id;
}
