#include "cli/tap.h"

#include "cli/describe.h"
#include "cli/key-input.h"
#include "cli/keys.h"
#include "cli/reader-choice.h"
#include "cli/waiting.h"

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
    g_free(tap->mismatch);
}

bool tap_choose_key(NfcsecOptions *options, const char *key, GError **error)
{
    g_autofree char *name = option_key_name(key, error);
    if (name)
        nfcsec_options_set_key(options, name);
    return name && keys_check_form(name, error);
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
    return tap_choose_key(options, key_option, error);
}

// NULL if the peer asks for nothing, or for what we do.
static char *describe_mismatch(const struct tap *tap, NfcsecSession *session)
{
    const char *service = nfcsec_session_get_requested_service(session);
    unsigned suite = nfcsec_session_get_requested_suite(session);
    bool same_service = strcmp(service, tap->service) == 0;
    if (suite == 0 || !*service || (same_service && suite == tap->suite))
        return NULL;
    if (!same_service && tap->counterpart)
        return g_strdup_printf(
            _("the other device asks for a secret, as \"secret\" does; run \"nfcsecctl %s\" there"),
            tap->counterpart);
    if (!same_service && strcmp(service, NFCSEC_SERVICE_SECRET) == 0)
        return g_strdup(_("the other device asks for a secret, as \"secret\" does; run the same "
                          "command on both"));
    if (!same_service && suite == NFCSEC_SUITE_P256)
        return g_strdup(
            _("the other device asks for a channel, as \"pipe\" does, and \"pair\" too; "
              "run the same command on both"));
    if (tap->new_key && suite == NFCSEC_SUITE_PSK)
        return g_strdup(_("the other device asks for a channel, as \"pipe\" does, and a door too; "
                          "run \"nfcsecctl pair\" on both"));
    if (!same_service || tap->new_key)
        return g_strdup(_("the other device asks for a channel, as \"pipe\" does; run the same "
                          "command on both"));
    if (suite == NFCSEC_SUITE_PSK || tap->suite == NFCSEC_SUITE_PSK)
        return g_strdup_printf(_("the other device asks for suite %u and this one for suite %u, so "
                                 "only one uses a key; give --key on both, or on neither"),
                               suite, tap->suite);
    return g_strdup_printf(_("the other device asks for suite %u and this one for suite %u; give "
                             "the same --suite on both"),
                           suite, tap->suite);
}

static void look_for_mismatch(NfcsecClient *client, NfcsecObject *changed, struct tap *tap)
{
    g_autoptr(GPtrArray) sessions = nfcsec_client_list_sessions(client);
    for (unsigned i = 0; i < sessions->len; i++) {
        g_autofree char *mismatch = describe_mismatch(tap, sessions->pdata[i]);
        if (!mismatch || g_strcmp0(mismatch, tap->mismatch) == 0)
            continue;
        if (common.timeout_ms != 0)
            note(_("Still waiting, but %s."), mismatch);
        g_free(tap->mismatch);
        tap->mismatch = g_steal_pointer(&mismatch);
        return;
    }
}

void tap_explain_missing_key(const char *key, GError **error)
{
    if (key && looks_like_key(key)) {
        g_clear_error(error);
        failure_set(error, "invalid-argument",
                    _("--key takes a name, never a key, because other users see arguments; store "
                      "the key with \"nfcsecctl key add\""));
    } else if (key) {
        keys_explain_missing(key, error);
    } else {
        failure_reword(error, _("you have no key for this device, and none named \"default\"; name "
                                "one with --key, or make one with \"nfcsecctl pair NAME\""));
    }
}

static void explain_timeout(const struct tap *tap, GError **error)
{
    if (waiting_blame_holders(tap->client, false, error))
        return;
    if (tap->counterpart && waiting_sees_peer(tap->client)) {
        failure_reword(error,
                       _("the other device is there, but did not run \"nfcsecctl %s\" in time; "
                         "start it there, or raise --timeout"),
                       tap->counterpart);
        return;
    }
    bool acr122u = strstr((*error)->message, "ACR122U") != NULL;
    failure_reword(error, "%s",
                   waiting_sees_peer(tap->client)
                       ? _("the other device is there, but did not run the same command in time; "
                           "start it there too, or raise --timeout")
                       : _("no other device came in time; hold the two readers together, or raise "
                           "--timeout"));
    if (acr122u)
        failure_add_hint(error,
                         _("of two ACR122Us one must be the target, so set role = target for one"));
    if (tap->suite == NFCSEC_SUITE_PSK && waiting_sees_peer(tap->client))
        failure_add_hint(error, _("a door serves once a tap, so lift the device first"));
}

static void explain(const struct tap *tap, bool time_is_up, GError **error)
{
    if (failure_is(*error, "no-such-key")) {
        tap_explain_missing_key(key_option, error);
    } else if (failure_is(*error, "unsupported-suite")) {
        g_autofree char *suites = describe_suites(tap->client);
        failure_reword(error, _("this device has no suite %u; --suite takes one of %s"), tap->suite,
                       suites);
    } else if (failure_is(*error, "timeout") && tap->new_key && !time_is_up) {
        failure_reword(error, _("the other device said nothing for 10 s, and may be running "
                                "\"pipe\"; run \"nfcsecctl pair\" on both"));
    } else if (failure_is(*error, "timeout")) {
        explain_timeout(tap, error);
    } else if (failure_is(*error, "peer-error") && tap->mismatch && time_is_up) {
        failure_reword(error, "%s", tap->mismatch);
    } else if (tap->new_key) {
        return; // the rest may also come from the exchange, and is the command's to word
    } else if (failure_is(*error, "peer-error") || failure_is(*error, "protocol-error")) {
        failure_reword_keeping_cause(
            error, tap->suite == NFCSEC_SUITE_PSK
                       ? _("the handshake failed, most likely because the devices do not hold the "
                           "same key; check --key on both, or pair them again")
                       : _("the handshake failed; check that both devices have the suite, and run "
                           "the command again"));
    } else if (failure_is(*error, "terminated")) {
        failure_reword(error, _("nfcsecd is stopping, or \"nfcsecctl close\" ended the wait; run "
                                "the command again"));
    }
}

void tap_on_connected(GObject *client, GAsyncResult *result, void *data)
{
    struct waiting *waiting = data;
    waiting->result =
        nfcsec_client_connect_peer_finish(NFCSEC_CLIENT(client), result, &waiting->error);
}

static void on_paired(GObject *client, GAsyncResult *result, void *data)
{
    struct waiting *waiting = data;
    waiting->result = nfcsec_client_pair_finish(NFCSEC_CLIENT(client), result, &waiting->error);
}

bool tap_wait(struct tap *tap, const char *service, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, common.timeout_ms);
    nfcsec_options_set_bind_to_connection(options, true);
    nfcsec_options_set_retry(options, true);
    nfcsec_options_set_replace(options, keys_replace_wanted());
    tap->service = service;
    if (!choose_suite(tap, options, error))
        return false;
    if (!tap->client)
        tap->client = client_open(error);
    if (!tap->client || !reader_choose(tap->client, options, error))
        return false;

    struct waiting waiting = {0};
    int64_t deadline = g_get_monotonic_time() + common.timeout_ms * G_TIME_SPAN_MILLISECOND;
    if (tap->new_key)
        nfcsec_client_pair_async(tap->client, tap->new_key, options, interrupt_cancellable(),
                                 on_paired, &waiting);
    else
        nfcsec_client_connect_peer_async(tap->client, service, tap->suite, options,
                                         interrupt_cancellable(), tap_on_connected, &waiting);
    g_autofree char *invitation =
        tap->counterpart ? g_strdup_printf(_("Now waiting for a tap: run \"nfcsecctl %s\" on the "
                                             "other device, and hold the two together."),
                                           tap->counterpart)
                         : g_strdup(_("Now waiting for a tap: run the same command on the other "
                                      "device, and hold the two together."));
    waiting_announce(tap->client, &waiting, false, invitation);
    g_signal_connect(tap->client, "object-changed", G_CALLBACK(look_for_mismatch), tap);
    if (!waiting.error)
        look_for_mismatch(tap->client, NULL, tap);
    tap->session = waiting_finish(&waiting, error);
    g_signal_handlers_disconnect_by_data(tap->client, tap);
    if (!tap->session)
        explain(tap,
                common.timeout_ms != NFCSEC_TIMEOUT_NEVER && g_get_monotonic_time() >= deadline,
                error);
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
