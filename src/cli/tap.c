#include "cli/tap.h"

#include "cli/key-input.h"

static char *suite_option, *key_option;

const GOptionEntry tap_entries[] = {
    TEXT_OPTION("suite", suite_option,
                N_("1 (P-192), 2 (P-256, the default) or 4 (pre-shared key)"), "N"),
    TEXT_OPTION("key", key_option, N_("Authenticate with this stored key; means suite 4"), "NAME"),
    G_OPTION_ENTRY_NULL,
};

void tap_clear(struct tap *tap)
{
    // The daemon sends what it owes first, so this takes nothing from the peer. If it fails, the
    // session still ends with our connection.
    if (tap->session)
        nfcsec_session_terminate(tap->session, interrupt_cancellable(), NULL);
    g_clear_object(&tap->session);
    if (tap->client)
        g_signal_handlers_disconnect_by_data(tap->client, tap);
    g_clear_object(&tap->client);
    g_clear_object(&tap->on_end);
    g_clear_error(&tap->daemon_gone);
}

static bool choose_suite(struct tap *tap, NfcsecOptions *options, GError **error)
{
    unsigned suite = key_option ? NFCSEC_SUITE_PSK : NFCSEC_SUITE_P256;
    if (suite_option && !option_number("--suite", suite_option, 1, UINT8_MAX, &suite, error))
        return false;
    tap->suite = (uint8_t)suite;
    if (!key_option)
        return true;
    if (suite != NFCSEC_SUITE_PSK)
        return BAD_USAGE(error, _("--key means suite 4, not suite %u; leave --suite out"), suite);
    g_autofree char *name = option_key_name(key_option, error);
    if (name)
        nfcsec_options_set_key(options, name);
    return name != NULL;
}

void tap_warn_if_no_reader_works(NfcsecClient *client)
{
    g_autoptr(GPtrArray) readers = nfcsec_client_list_readers(client);
    for (unsigned i = 0; i < readers->len; i++)
        if (strcmp(nfcsec_reader_get_state(readers->pdata[i]), "unavailable") != 0)
            return;
    for (unsigned i = 0; i < readers->len; i++)
        note(_("The reader %s is not usable: %s"), nfcsec_reader_get_device(readers->pdata[i]),
             nfcsec_reader_get_problem(readers->pdata[i]));
    if (readers->len == 0)
        note(_("The daemon has no reader; plug one in, or run \"nfcsecctl doctor\"."));
}

static void explain(const struct tap *tap, GError **error)
{
    if (failure_is(*error, "no-such-key") && key_option && looks_like_key(key_option)) {
        g_clear_error(error);
        failure_set(error, "invalid-argument",
                    _("--key takes a name, never a key, because other users see arguments; store "
                      "the key with \"nfcsecctl key add\""));
    } else if (failure_is(*error, "timeout")) {
        failure_add_hint(error, _("--timeout sets the time"));
    } else if (failure_is(*error, "peer-error") || failure_is(*error, "protocol-error")) {
        failure_add_hint(error,
                         tap->suite == NFCSEC_SUITE_PSK
                             ? _("both devices must run the same command, with the same key")
                             : _("both devices must run the same command, with the same suite"));
    }
}

bool tap_wait(struct tap *tap, const char *service, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, common.timeout_ms);
    nfcsec_options_set_bind_to_connection(options, true);
    if (!choose_suite(tap, options, error))
        return false;
    if (!tap->client)
        tap->client = client_open(error);
    if (!tap->client)
        return false;

    if (common.timeout_ms != 0) {
        tap_warn_if_no_reader_works(tap->client);
        note(_("Now waiting for a tap: run the same command on the other device, and hold the two "
               "together."));
    }
    tap->session = nfcsec_client_connect_peer(tap->client, service, tap->suite, options,
                                              interrupt_cancellable(), error);
    if (!tap->session)
        explain(tap, error);
    return tap->session != NULL;
}

void tap_note_fingerprint(const struct tap *tap)
{
    note(_("Fingerprint: %s"), nfcsec_session_get_fingerprint(tap->session));
    note("%s", nfcsec_session_get_authenticated(tap->session)
                   ? _("The peer is authenticated by the key.")
                   : _("The peer is not authenticated: compare the whole fingerprint on both "
                       "devices."));
}

JsonObject *tap_describe(const struct tap *tap)
{
    NfcsecSession *session = tap->session;
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(session);
    JsonObject *object = json_object_new();
    json_object_set_string_member(object, "fingerprint", nfcsec_session_get_fingerprint(session));
    json_set_hex(object, "binding", bytes_span(nfcsec_session_get_binding(session)));
    json_object_set_boolean_member(object, "authenticated",
                                   nfcsec_session_get_authenticated(session));
    json_object_set_int_member(object, "suite", tap->suite);
    json_object_set_string_member(object, "role", nfcsec_session_get_role(session));
    json_set_hex(object, "peer", bytes_span(peer));
    return object;
}

static void on_changed(NfcsecClient *client, NfcsecObject *object, struct tap *tap)
{
    if (strcmp(nfcsec_session_get_state(tap->session), "closed") == 0)
        g_cancellable_cancel(tap->on_end);
}

static void on_vanished(NfcsecClient *client, const GError *why, struct tap *tap)
{
    if (!tap->daemon_gone)
        tap->daemon_gone = g_error_copy(why);
    g_cancellable_cancel(tap->on_end);
}

void tap_cancel_on_end(struct tap *tap, GCancellable *cancellable)
{
    tap->on_end = g_object_ref(cancellable);
    g_signal_connect(tap->client, "object-changed", G_CALLBACK(on_changed), tap);
    g_signal_connect(tap->client, "daemon-vanished", G_CALLBACK(on_vanished), tap);
    on_changed(tap->client, NULL, tap);
}

void tap_explain_end(const struct tap *tap, GError **error)
{
    const char *reason = nfcsec_session_get_close_reason(tap->session);
    if (tap->daemon_gone)
        g_propagate_error(error, g_error_copy(tap->daemon_gone));
    else
        failure_set(error, *reason ? g_intern_string(reason) : "failed",
                    _("the session has ended; hold the devices together, and try again"));
}
