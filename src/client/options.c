#include "client/options.h"

/**
 * NfcsecOptions:
 *
 * The optional arguments of operations. An operation copies those that apply to it as it is called,
 * and ignores the rest. Do not change the options while another thread uses them.
 */
G_DEFINE_FINAL_TYPE(NfcsecOptions, nfcsec_options, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecOptions *self = NFCSEC_OPTIONS(object);
    g_free(self->key);
    g_free(self->method);
    g_free(self->reader);
    g_bytes_unref(self->peer);
    G_OBJECT_CLASS(nfcsec_options_parent_class)->finalize(object);
}

static void nfcsec_options_class_init(NfcsecOptionsClass *class)
{
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_options_init(NfcsecOptions *self)
{
}

static void replace_text(char **field, const char *text)
{
    char *copy = g_strdup(text);
    g_free(*field);
    *field = copy;
}

/**
 * nfcsec_options_new:
 *
 * Returns: (transfer full): options that all have their defaults
 */
NfcsecOptions *nfcsec_options_new(void)
{
    return g_object_new(NFCSEC_TYPE_OPTIONS, NULL);
}

/**
 * nfcsec_options_set_timeout:
 * @self: the options
 * @milliseconds: 0 not to wait, or %NFCSEC_TIMEOUT_NEVER
 *
 * Sets how long to wait for a peer, a document or a message. The default is 20 s.
 */
void nfcsec_options_set_timeout(NfcsecOptions *self, int milliseconds)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->has_timeout = true;
    self->timeout = milliseconds < 0 ? G_MAXUINT32 : (guint32)milliseconds;
}

/**
 * nfcsec_options_set_key:
 * @self: the options
 * @name: (nullable): a stored key's name
 *
 * Chooses the key for %NFCSEC_SUITE_PSK. The default is the key stored for that peer, and failing
 * that the one named "default".
 */
void nfcsec_options_set_key(NfcsecOptions *self, const char *name)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    replace_text(&self->key, name);
}

/**
 * nfcsec_options_set_retry:
 * @self: the options
 * @retry: %FALSE by default
 *
 * Keeps waiting for a peer that does not accept yet, or that parts during the handshake. Without
 * it, both devices must call within 2 s of each other if they touch already, so set it wherever
 * people start the two ends.
 */
void nfcsec_options_set_retry(NfcsecOptions *self, gboolean retry)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->retry = retry;
}

/**
 * nfcsec_options_set_any_key:
 * @self: the options
 * @any_key: %FALSE by default
 *
 * Lets nfcsec_client_connect_peer() with %NFCSEC_SUITE_PSK admit a peer that holds any of the
 * user's keys; nfcsec_session_get_key_name() then tells which. It implies retry, which the peer
 * needs too.
 */
void nfcsec_options_set_any_key(NfcsecOptions *self, gboolean any_key)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->any_key = any_key;
}

/**
 * nfcsec_options_set_once_per_tap:
 * @self: the options
 * @once: %FALSE by default
 *
 * Passes over a peer that an earlier call with this option has served or found wrong, until that
 * device is lifted from the reader.
 */
void nfcsec_options_set_once_per_tap(NfcsecOptions *self, gboolean once)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->once_per_tap = once;
}

/**
 * nfcsec_options_set_reader:
 * @self: the options
 * @reader: (nullable): a reader, or %NULL for any
 *
 * Waits for a peer or a document on this reader only.
 */
void nfcsec_options_set_reader(NfcsecOptions *self, NfcsecReader *reader)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self) && (!reader || NFCSEC_IS_READER(reader)));
    replace_text(&self->reader, reader ? nfcsec_object_get_path(NFCSEC_OBJECT(reader)) : NULL);
}

/**
 * nfcsec_options_set_bind_to_connection:
 * @self: the options
 * @bind: %TRUE by default
 *
 * A bound session ends when the process does, or when the client and all of its objects have been
 * freed. An unbound one stays for the user's other processes.
 */
void nfcsec_options_set_bind_to_connection(NfcsecOptions *self, gboolean bind)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->unbound = !bind;
}

/**
 * nfcsec_options_set_method:
 * @self: the options
 * @method: (nullable): "auto", "pace" or "bac"
 *
 * Chooses how a document is opened. The default, "auto", prefers PACE and falls back to BAC.
 */
void nfcsec_options_set_method(NfcsecOptions *self, const char *method)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    replace_text(&self->method, method);
}

/**
 * nfcsec_options_set_peer:
 * @self: the options
 * @nfcid3: (nullable): the peer's fixed NFCID3, 10 octets
 *
 * Names the device that a new key is for.
 */
void nfcsec_options_set_peer(NfcsecOptions *self, GBytes *nfcid3)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    GBytes *old = self->peer;
    self->peer = nfcid3 ? g_bytes_ref(nfcid3) : NULL;
    g_bytes_unref(old);
}

/**
 * nfcsec_options_set_replace:
 * @self: the options
 * @replace: %FALSE by default
 *
 * Lets a new key take the place of one with the same name.
 */
void nfcsec_options_set_replace(NfcsecOptions *self, gboolean replace)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    self->replace = replace;
}
