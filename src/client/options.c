#include "client/options.h"

enum {
    OPTION_TIMEOUT = 1,
    OPTION_KEY,
    OPTION_RETRY,
    OPTION_ANY_KEY,
    OPTION_ONCE_PER_TAP,
    OPTION_READER,
    OPTION_BIND_TO_CONNECTION,
    OPTION_METHOD,
    OPTION_PEER,
    OPTION_REPLACE,
    OPTION_CHECK_CHIP,
    OPTION_WITH_FILES,
    OPTION_END,
};

static GParamSpec *specs[OPTION_END];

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
    g_clear_object(&self->reader);
    g_bytes_unref(self->peer);
    G_OBJECT_CLASS(nfcsec_options_parent_class)->finalize(object);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    NfcsecOptions *self = NFCSEC_OPTIONS(object);
    switch (id) {
    case OPTION_TIMEOUT:
        g_value_set_int(value, self->timeout);
        break;
    case OPTION_KEY:
        g_value_set_string(value, self->key);
        break;
    case OPTION_RETRY:
        g_value_set_boolean(value, self->retry);
        break;
    case OPTION_ANY_KEY:
        g_value_set_boolean(value, self->any_key);
        break;
    case OPTION_ONCE_PER_TAP:
        g_value_set_boolean(value, self->once_per_tap);
        break;
    case OPTION_READER:
        g_value_set_object(value, self->reader);
        break;
    case OPTION_BIND_TO_CONNECTION:
        g_value_set_boolean(value, self->bind_to_connection);
        break;
    case OPTION_METHOD:
        g_value_set_string(value, self->method);
        break;
    case OPTION_PEER:
        g_value_set_boxed(value, self->peer);
        break;
    case OPTION_CHECK_CHIP:
        g_value_set_boolean(value, !self->skip_chip);
        break;
    case OPTION_WITH_FILES:
        g_value_set_boolean(value, self->with_files);
        break;
    case OPTION_REPLACE:
        g_value_set_boolean(value, self->replace);
        break;
    default:
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
    }
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    NfcsecOptions *self = NFCSEC_OPTIONS(object);
    switch (id) {
    case OPTION_TIMEOUT:
        nfcsec_options_set_timeout(self, g_value_get_int(value));
        break;
    case OPTION_KEY:
        nfcsec_options_set_key(self, g_value_get_string(value));
        break;
    case OPTION_RETRY:
        nfcsec_options_set_retry(self, g_value_get_boolean(value));
        break;
    case OPTION_ANY_KEY:
        nfcsec_options_set_any_key(self, g_value_get_boolean(value));
        break;
    case OPTION_ONCE_PER_TAP:
        nfcsec_options_set_once_per_tap(self, g_value_get_boolean(value));
        break;
    case OPTION_READER:
        nfcsec_options_set_reader(self, g_value_get_object(value));
        break;
    case OPTION_BIND_TO_CONNECTION:
        nfcsec_options_set_bind_to_connection(self, g_value_get_boolean(value));
        break;
    case OPTION_METHOD:
        nfcsec_options_set_method(self, g_value_get_string(value));
        break;
    case OPTION_PEER:
        nfcsec_options_set_peer(self, g_value_get_boxed(value));
        break;
    case OPTION_CHECK_CHIP:
        nfcsec_options_set_check_chip(self, g_value_get_boolean(value));
        break;
    case OPTION_WITH_FILES:
        nfcsec_options_set_with_files(self, g_value_get_boolean(value));
        break;
    case OPTION_REPLACE:
        nfcsec_options_set_replace(self, g_value_get_boolean(value));
        break;
    default:
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
    }
}

static void nfcsec_options_class_init(NfcsecOptionsClass *class)
{
    G_OBJECT_CLASS(class)->get_property = get_property;
    G_OBJECT_CLASS(class)->set_property = set_property;
    G_OBJECT_CLASS(class)->finalize = finalize;
    GParamFlags flags = G_PARAM_READWRITE | G_PARAM_EXPLICIT_NOTIFY | G_PARAM_STATIC_STRINGS;
    /**
     * NfcsecOptions:timeout:
     *
     * How long to wait in milliseconds: 0 not at all, or %NFCSEC_TIMEOUT_NEVER.
     */
    specs[OPTION_TIMEOUT] =
        g_param_spec_int("timeout", NULL, NULL, G_MININT, G_MAXINT, DEFAULT_TIMEOUT_MS, flags);
    /**
     * NfcsecOptions:key:
     *
     * The name of the key for %NFCSEC_SUITE_PSK, or %NULL.
     */
    specs[OPTION_KEY] = g_param_spec_string("key", NULL, NULL, NULL, flags);
    /**
     * NfcsecOptions:retry:
     *
     * Whether to keep waiting for a peer that does not accept yet.
     */
    specs[OPTION_RETRY] = g_param_spec_boolean("retry", NULL, NULL, FALSE, flags);
    /**
     * NfcsecOptions:any-key:
     *
     * Whether to admit a peer that holds any of the user's keys.
     */
    specs[OPTION_ANY_KEY] = g_param_spec_boolean("any-key", NULL, NULL, FALSE, flags);
    /**
     * NfcsecOptions:once-per-tap:
     *
     * Whether to pass over a peer that has been served, until it is lifted.
     */
    specs[OPTION_ONCE_PER_TAP] = g_param_spec_boolean("once-per-tap", NULL, NULL, FALSE, flags);
    /**
     * NfcsecOptions:reader:
     *
     * The only reader to wait on, or %NULL for any.
     */
    specs[OPTION_READER] = g_param_spec_object("reader", NULL, NULL, NFCSEC_TYPE_READER, flags);
    /**
     * NfcsecOptions:bind-to-connection:
     *
     * Whether a session or a document ends with its client.
     */
    specs[OPTION_BIND_TO_CONNECTION] =
        g_param_spec_boolean("bind-to-connection", NULL, NULL, TRUE, flags);
    /**
     * NfcsecOptions:method:
     *
     * How a document is opened: "auto" or %NULL, "pace" or "bac".
     */
    specs[OPTION_METHOD] = g_param_spec_string("method", NULL, NULL, NULL, flags);
    /**
     * NfcsecOptions:peer:
     *
     * The NFCID3 of the device that a new key is for, or %NULL.
     */
    specs[OPTION_PEER] = g_param_spec_boxed("peer", NULL, NULL, G_TYPE_BYTES, flags);
    /**
     * NfcsecOptions:replace:
     *
     * Whether a new key may take the place of one with the same name.
     */
    specs[OPTION_REPLACE] = g_param_spec_boolean("replace", NULL, NULL, FALSE, flags);
    /**
     * NfcsecOptions:check-chip:
     *
     * Whether [method@Nfcsec.Document.read] asks the chip to prove that it is no copy.
     */
    specs[OPTION_CHECK_CHIP] = g_param_spec_boolean("check-chip", NULL, NULL, TRUE, flags);
    /**
     * NfcsecOptions:with-files:
     *
     * Whether [method@Nfcsec.Document.read] brings the files too.
     */
    specs[OPTION_WITH_FILES] = g_param_spec_boolean("with-files", NULL, NULL, FALSE, flags);
    g_object_class_install_properties(G_OBJECT_CLASS(class), OPTION_END, specs);
}

static void nfcsec_options_init(NfcsecOptions *self)
{
    self->timeout = DEFAULT_TIMEOUT_MS;
    self->bind_to_connection = true;
}

static void notify_if(bool changed, NfcsecOptions *self, guint id)
{
    if (changed)
        g_object_notify_by_pspec(G_OBJECT(self), specs[id]);
}

static bool replace_text(char **field, const char *text)
{
    bool changed = g_strcmp0(*field, text) != 0;
    char *copy = g_strdup(text);
    g_free(*field);
    *field = copy;
    return changed;
}

static bool replace_flag(bool *field, bool flag)
{
    bool changed = *field != flag;
    *field = flag;
    return changed;
}

/**
 * nfcsec_options_new:
 *
 * Makes options.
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
    int old = self->timeout;
    self->timeout = MAX(milliseconds, NFCSEC_TIMEOUT_NEVER);
    notify_if(self->timeout != old, self, OPTION_TIMEOUT);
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
    notify_if(replace_text(&self->key, name), self, OPTION_KEY);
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
    notify_if(replace_flag(&self->retry, retry), self, OPTION_RETRY);
}

/**
 * nfcsec_options_set_any_key:
 * @self: the options
 * @any_key: %FALSE by default
 *
 * Lets [method@Nfcsec.Client.connect_peer] with %NFCSEC_SUITE_PSK admit a peer that holds any of
 * the user's keys; [method@Nfcsec.Session.get_key_name] then tells which. It implies retry, which
 * the peer needs too.
 */
void nfcsec_options_set_any_key(NfcsecOptions *self, gboolean any_key)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    notify_if(replace_flag(&self->any_key, any_key), self, OPTION_ANY_KEY);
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
    notify_if(replace_flag(&self->once_per_tap, once), self, OPTION_ONCE_PER_TAP);
}

/**
 * nfcsec_options_set_reader:
 * @self: the options
 * @reader: (nullable): a reader, or %NULL for any
 *
 * Waits for a peer or a document on this reader only. The options hold a reference to it.
 */
void nfcsec_options_set_reader(NfcsecOptions *self, NfcsecReader *reader)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self) && (!reader || NFCSEC_IS_READER(reader)));
    notify_if(g_set_object(&self->reader, reader), self, OPTION_READER);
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
    notify_if(replace_flag(&self->bind_to_connection, bind), self, OPTION_BIND_TO_CONNECTION);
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
    notify_if(replace_text(&self->method, method), self, OPTION_METHOD);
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
    notify_if(old != nfcid3, self, OPTION_PEER);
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
    notify_if(replace_flag(&self->replace, replace), self, OPTION_REPLACE);
}

/**
 * nfcsec_options_set_check_chip:
 * @self: the options
 * @check: %TRUE by default
 *
 * Lets [method@Nfcsec.Document.read] ask the chip to prove that it is no copy.
 */
void nfcsec_options_set_check_chip(NfcsecOptions *self, gboolean check)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    notify_if(replace_flag(&self->skip_chip, !check), self, OPTION_CHECK_CHIP);
}

/**
 * nfcsec_options_set_with_files:
 * @self: the options
 * @with_files: %FALSE by default
 *
 * Lets [method@Nfcsec.Document.read] bring the files too, for [method@Nfcsec.Reading.get_file].
 */
void nfcsec_options_set_with_files(NfcsecOptions *self, gboolean with_files)
{
    g_return_if_fail(NFCSEC_IS_OPTIONS(self));
    notify_if(replace_flag(&self->with_files, with_files), self, OPTION_WITH_FILES);
}
