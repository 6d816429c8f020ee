#include "client/arguments.h"

#include "client/bytes.h"
#include "client/error.h"

enum {
    // Far above what the daemon takes, and far below the size at which a bus drops the connection.
    ARGUMENT_MAX = 1024 * 1024,
};

static void refuse(struct call *call, GError *error)
{
    g_clear_error(&call->refusal);
    call->refusal = error;
}

static bool check_size(struct call *call, size_t size)
{
    if (size > ARGUMENT_MAX)
        refuse(call, ERROR_NEW(TOO_LARGE, _("%zu octets are too many for one call"), size));
    return size <= ARGUMENT_MAX;
}

GVariant *call_text(struct call *call, const char *text)
{
    if (!g_utf8_validate(text, -1, NULL))
        refuse(call, ERROR_NEW(INVALID_ARGUMENT, _("a name is not valid UTF-8; convert it")));
    return g_variant_new_string(!call->refusal && check_size(call, strlen(text)) ? text : "");
}

GVariant *call_secret_text(struct call *call, GBytes *text)
{
    if (!g_utf8_validate(g_bytes_get_data(text, NULL), -1, NULL))
        refuse(call,
               ERROR_NEW(INVALID_ARGUMENT, _("the MRZ or CAN is not valid UTF-8; convert it")));
    return !call->refusal && check_size(call, g_bytes_get_size(text))
               ? g_variant_new_from_bytes(G_VARIANT_TYPE_STRING, text, TRUE)
               : g_variant_new_string("");
}

GVariant *call_octets(struct call *call, GBytes *octets)
{
    return check_size(call, g_bytes_get_size(octets)) ? bytes_to_variant(octets)
                                                      : g_variant_new_bytestring("");
}

GVariant *call_options(struct call *call, NfcsecOptions *options, unsigned wanted)
{
    g_autoptr(NfcsecOptions) given = options ? g_object_ref(options) : nfcsec_options_new();
    g_auto(GVariantDict) all = G_VARIANT_DICT_INIT(NULL);
    if (call->cancel_id)
        g_variant_dict_insert(&all, "cancel-id", "s", call->cancel_id);
    if (wanted & OPTIONS_OF_WAITING) {
        call->timeout_ms = given->timeout < 0 ? G_MAXUINT32 : (guint32)given->timeout;
        g_variant_dict_insert(&all, "timeout", "u", call->timeout_ms);
    }
    if (wanted & OPTIONS_OF_SERVICE && given->key)
        g_variant_dict_insert_value(&all, "key", call_text(call, given->key));
    if (wanted & OPTIONS_OF_SERVICE && given->retry)
        g_variant_dict_insert(&all, "retry", "b", TRUE);
    if (wanted & OPTIONS_OF_SERVICE && given->any_key)
        g_variant_dict_insert(&all, "any-key", "b", TRUE);
    if (wanted & OPTIONS_OF_SERVICE && given->once_per_tap)
        g_variant_dict_insert(&all, "once-per-tap", "b", TRUE);
    if (wanted & OPTIONS_OF_DOCUMENT && given->method)
        g_variant_dict_insert_value(&all, "method", call_text(call, given->method));
    if (wanted & OPTIONS_OF_READING) {
        // It waits for nobody, and takes as long as the files are large.
        g_variant_dict_insert(&all, "timeout", "u", G_MAXUINT32);
        g_variant_dict_insert(&all, "check-chip", "b", !given->skip_chip);
        g_variant_dict_insert(&all, "with-files", "b", given->with_files);
    }
    if (wanted & OPTIONS_OF_TAP) {
        g_variant_dict_insert(&all, "bind-to-connection", "b", given->bind_to_connection);
        if (given->reader)
            g_variant_dict_insert(&all, "reader", "o",
                                  nfcsec_object_get_path(NFCSEC_OBJECT(given->reader)));
    }
    if (wanted & (OPTIONS_OF_KEY | OPTIONS_OF_NAMING))
        g_variant_dict_insert(&all, "replace", "b", given->replace);
    if (wanted & OPTIONS_OF_KEY && given->peer)
        g_variant_dict_insert_value(&all, "peer", call_octets(call, given->peer));
    return g_variant_dict_end(&all);
}
