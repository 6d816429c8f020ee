#include "client/error.h"

#define CODE(name, token)                                                                          \
    [NFCSEC_ERROR_##name] = {NFCSEC_ERROR_##name, "NFCSEC_ERROR_" #name, token}
#define BUS_ERROR(name) "org.freedesktop.DBus.Error." name

static const GEnumValue codes[] = {
    CODE(FAILED, "failed"),
    CODE(NO_BUS, "no-bus"),
    CODE(NO_DAEMON, "no-daemon"),
    CODE(INVALID_ARGUMENT, "invalid-argument"),
    CODE(INVALID_STATE, "invalid-state"),
    CODE(UNSUPPORTED_SUITE, "unsupported-suite"),
    CODE(TOO_LARGE, "too-large"),
    CODE(TIMEOUT, "timeout"),
    CODE(CANCELLED, "cancelled"),
    CODE(NO_READER, "no-reader"),
    CODE(NO_SUCH_KEY, "no-such-key"),
    CODE(KEY_EXISTS, "key-exists"),
    CODE(STORAGE_ERROR, "storage-error"),
    CODE(NOT_AUTHORIZED, "not-authorized"),
    CODE(BUSY, "busy"),
    CODE(PEER_ERROR, "peer-error"),
    CODE(PROTOCOL_ERROR, "protocol-error"),
    CODE(LINK_LOST, "link-lost"),
    CODE(TERMINATED, "terminated"),
    CODE(ACCESS_DENIED, "access-denied"),
    CODE(NO_SUCH_FILE, "no-such-file"),
    CODE(DECLINED, "declined"),
    CODE(IO_ERROR, "io-error"),
    CODE(FILE_EXISTS, "file-exists"),
    {0, NULL, NULL},
};

/**
 * nfcsec_error_quark:
 *
 * Names the domain of the errors.
 *
 * Returns: the domain of #NfcsecError
 */
GQuark nfcsec_error_quark(void)
{
    return g_quark_from_static_string("nfcsec-error-quark");
}

static void *register_type(void *type)
{
    *(GType *)type = g_enum_register_static("NfcsecError", codes);
    return NULL;
}

GType nfcsec_error_get_type(void)
{
    static GOnce once = G_ONCE_INIT;
    static GType type;
    g_once(&once, register_type, &type);
    return type;
}

/**
 * nfcsec_error_get_token:
 * @error: an error of any domain
 *
 * Names the error for scripts and logs. Tokens are stable and never translated.
 *
 * Returns: a token such as "link-lost"; "cancelled" for %G_IO_ERROR_CANCELLED, and "failed" for
 *   any other foreign error
 */
const char *nfcsec_error_get_token(const GError *error)
{
    for (const GEnumValue *code = codes; code->value_nick; code++)
        if (g_error_matches(error, NFCSEC_ERROR, code->value))
            return code->value_nick;
    gboolean cancelled = g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CANCELLED);
    return codes[cancelled ? NFCSEC_ERROR_CANCELLED : NFCSEC_ERROR_FAILED].value_nick;
}

GError *error_from_token(const char *token, const char *message)
{
    for (const GEnumValue *code = codes; code->value_nick; code++)
        if (strcmp(code->value_nick, token) == 0)
            return g_error_new_literal(NFCSEC_ERROR, code->value, message);
    return ERROR_NEW(FAILED, "%s: %s", token, message);
}

GError *error_daemon_stopped(void)
{
    return ERROR_NEW(NO_DAEMON, _("nfcsecd has stopped; \"journalctl -u nfcsecd\" tells why"));
}

GError *error_bus_closed(void)
{
    return ERROR_NEW(NO_BUS,
                     _("the connection to the bus has closed; check that D-Bus is running"));
}

GError *error_from_reply(GDBusMessage *reply)
{
    const char *name = g_dbus_message_get_error_name(reply);
    const char *message = g_dbus_message_get_arg0(reply);
    if (!message)
        message = name;

    const char *colon = strstr(message, ": ");
    if (g_str_has_prefix(name, "org.nfcsec.Error.") && colon) {
        g_autofree char *token = g_strndup(message, (size_t)(colon - message));
        return error_from_token(token, colon + 2);
    }
    if (g_str_equal(name, BUS_ERROR("ServiceUnknown")) ||
        g_str_equal(name, BUS_ERROR("NameHasNoOwner")))
        return ERROR_NEW(NO_DAEMON, _("nfcsecd is not running on this bus; install it, or start it "
                                      "with \"systemctl start nfcsecd\""));
    if (g_str_has_prefix(name, BUS_ERROR("Spawn.")) || g_str_equal(name, BUS_ERROR("TimedOut")) ||
        g_str_has_prefix(name, "org.freedesktop.systemd1."))
        return ERROR_NEW(NO_DAEMON,
                         _("nfcsecd could not be started (%s); see \"systemctl status nfcsecd\""),
                         message);
    if (g_str_equal(name, BUS_ERROR("NoReply")))
        return error_daemon_stopped();
    if (g_str_equal(name, BUS_ERROR("AccessDenied")))
        return ERROR_NEW(NOT_AUTHORIZED,
                         _("the bus refused the call (%s); check that nfcsecd's bus policy is "
                           "installed"),
                         message);
    if (g_str_equal(name, BUS_ERROR("LimitsExceeded")))
        return ERROR_NEW(BUSY, _("the bus is at a limit (%s); let some calls finish"), message);
    if (g_str_equal(name, BUS_ERROR("UnknownObject")))
        return ERROR_NEW(INVALID_STATE, _("the session no longer exists; connect again"));
    return ERROR_NEW(FAILED, "%s", message);
}
