// What is known of a session. Its operations are in session-calls.c.
#include "client/session.h"

#include "client/bytes.h"
#include "client/properties.h"

struct handshake {
    char *role;
    char *fingerprint;
    char *key_name;
    char *digits;
    gboolean authenticated;
    GBytes *binding;
    GBytes *secret;
};

/**
 * NfcsecSession:
 *
 * One service with one peer, or an idle peer. Only a session that came from
 * [method@Nfcsec.Client.connect_peer], [method@Nfcsec.Client.accept_peer] or
 * [method@Nfcsec.Client.pair] has the results of the handshake: role, binding, fingerprint, secret,
 * and whether it is authenticated. They outlast its end.
 */
G_DEFINE_FINAL_TYPE(NfcsecSession, nfcsec_session, NFCSEC_TYPE_OBJECT)

static void free_handshake(struct handshake *handshake)
{
    g_free(handshake->role);
    g_free(handshake->digits);
    g_free(handshake->key_name);
    g_free(handshake->fingerprint);
    g_bytes_unref(handshake->binding);
    g_bytes_unref(handshake->secret);
    g_free(handshake);
}

static void finalize(GObject *object)
{
    g_clear_pointer(&NFCSEC_SESSION(object)->handshake, free_handshake);
    G_OBJECT_CLASS(nfcsec_session_parent_class)->finalize(object);
}

static const struct property properties[] = {
    /**
     * NfcsecSession:state:
     *
     * From "idle" to "closed"; see [method@Nfcsec.Session.get_state].
     */
    PROPERTY("state", TEXT, nfcsec_session_get_state, "State"),
    /**
     * NfcsecSession:service:
     *
     * "sse" or "sch"; empty while idle.
     */
    PROPERTY("service", TEXT, nfcsec_session_get_service, "Service"),
    /**
     * NfcsecSession:suite:
     *
     * The suite; 0 while idle.
     */
    PROPERTY("suite", OCTET, nfcsec_session_get_suite, "Suite"),
    /**
     * NfcsecSession:peer:
     *
     * The peer's NFCID3.
     */
    PROPERTY("peer", NEW_BYTES, nfcsec_session_dup_peer, "Peer"),
    /**
     * NfcsecSession:reader-path:
     *
     * The path of the reader that the peer is on.
     */
    PROPERTY("reader-path", TEXT, nfcsec_session_get_reader_path, "Reader"),
    /**
     * NfcsecSession:owner:
     *
     * The owner's uid; %G_MAXUINT32 while idle.
     */
    PROPERTY("owner", NUMBER, nfcsec_session_get_owner, "Owner"),
    /**
     * NfcsecSession:max-message-size:
     *
     * The size of the longest message, in octets.
     */
    PROPERTY("max-message-size", NUMBER, nfcsec_session_get_max_message_size, "MaxMessageSize"),
    /**
     * NfcsecSession:frame-size:
     *
     * The longest frame that both ends take, in octets.
     */
    PROPERTY("frame-size", NUMBER, nfcsec_session_get_frame_size, "FrameSize"),
    /**
     * NfcsecSession:close-reason:
     *
     * An error token once it is closed, else empty.
     */
    PROPERTY("close-reason", TEXT, nfcsec_session_get_close_reason, "CloseReason"),
    /**
     * NfcsecSession:requested-service:
     *
     * The service that an idle session's peer asks for, or empty.
     */
    PROPERTY("requested-service", TEXT, nfcsec_session_get_requested_service, "RequestedService"),
    /**
     * NfcsecSession:requested-suite:
     *
     * The suite of that request, or 0.
     */
    PROPERTY("requested-suite", OCTET, nfcsec_session_get_requested_suite, "RequestedSuite"),
    /**
     * NfcsecSession:role:
     *
     * "sender" or "recipient", or %NULL.
     */
    PROPERTY("role", TEXT, nfcsec_session_get_role, "handshake"),
    /**
     * NfcsecSession:authenticated:
     *
     * Whether the peer has proved that it has the pre-shared key.
     */
    PROPERTY("authenticated", FLAG, nfcsec_session_get_authenticated, "handshake"),
    /**
     * NfcsecSession:binding:
     *
     * A value that is unique to this handshake, or %NULL.
     */
    PROPERTY("binding", BYTES, nfcsec_session_get_binding, "handshake"),
    /**
     * NfcsecSession:fingerprint:
     *
     * The binding in a form for people to compare, or %NULL.
     */
    PROPERTY("fingerprint", TEXT, nfcsec_session_get_fingerprint, "handshake"),
    /**
     * NfcsecSession:key-name:
     *
     * The name of the pre-shared key that was used, or %NULL.
     */
    PROPERTY("key-name", TEXT, nfcsec_session_get_key_name, "handshake"),
    /**
     * NfcsecSession:digits:
     *
     * The six digits of a pairing, or %NULL.
     */
    PROPERTY("digits", TEXT, nfcsec_session_get_digits, "handshake"),
    /**
     * NfcsecSession:secret:
     *
     * The shared secret, or %NULL.
     */
    PROPERTY("secret", BYTES, nfcsec_session_get_secret, "handshake"),
};

static void nfcsec_session_class_init(NfcsecSessionClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_session_init(NfcsecSession *self)
{
}

void session_set_info(NfcsecSession *self, GVariant *info)
{
    struct handshake *handshake = g_new0(struct handshake, 1);
    handshake->secret = bytes_move_from_entry(info, "secret");
    handshake->binding = bytes_move_from_entry(info, "binding");
    g_variant_lookup(info, "key", "s", &handshake->key_name);
    g_variant_lookup(info, "digits", "s", &handshake->digits);
    g_variant_lookup(info, "role", "s", &handshake->role);
    g_variant_lookup(info, "fingerprint", "s", &handshake->fingerprint);
    g_variant_lookup(info, "authenticated", "b", &handshake->authenticated);
    if (!g_atomic_pointer_compare_and_exchange(&self->handshake, NULL, handshake))
        free_handshake(handshake);
    else
        record_note_change(self->parent.record, "handshake");
}

static const struct handshake *handshake_of(NfcsecSession *self)
{
    static const struct handshake none;
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), &none);
    const struct handshake *handshake = g_atomic_pointer_get(&self->handshake);
    return handshake ? handshake : &none;
}

/**
 * nfcsec_session_get_state:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:state].
 *
 * Returns: "idle", "select", "established-sender", "established-recipient", "confirmed-sse",
 *   "confirmed-sch" or "closed"
 */
const char *nfcsec_session_get_state(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    return record_text(self->parent.record, "State");
}

/**
 * nfcsec_session_get_service:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:service].
 *
 * Returns: %NFCSEC_SERVICE_SECRET or %NFCSEC_SERVICE_CHANNEL; empty while idle
 */
const char *nfcsec_session_get_service(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    return record_text(self->parent.record, "Service");
}

/**
 * nfcsec_session_get_suite:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:suite].
 *
 * Returns: the suite; 0 while idle
 */
guint8 nfcsec_session_get_suite(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), 0);
    return (guint8)record_number(self->parent.record, "Suite");
}

/**
 * nfcsec_session_dup_peer:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:peer].
 *
 * Returns: (transfer full): the peer's NFCID3, which is new for each tap unless the peer fixes it
 */
GBytes *nfcsec_session_dup_peer(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    g_autoptr(GVariant) peer = record_dup(self->parent.record, "Peer", G_VARIANT_TYPE_BYTESTRING);
    return peer ? g_variant_get_data_as_bytes(peer) : g_bytes_new(NULL, 0);
}

/**
 * nfcsec_session_get_reader_path:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:reader-path].
 *
 * Returns: the path of the reader that the peer is on
 */
const char *nfcsec_session_get_reader_path(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    return record_text(self->parent.record, "Reader");
}

/**
 * nfcsec_session_get_owner:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:owner].
 *
 * Returns: the owner's uid; %G_MAXUINT32 while idle
 */
guint32 nfcsec_session_get_owner(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), G_MAXUINT32);
    return record_number(self->parent.record, "Owner");
}

/**
 * nfcsec_session_get_max_message_size:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:max-message-size].
 *
 * Returns: the size of the longest message, in octets
 */
guint32 nfcsec_session_get_max_message_size(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), 0);
    return record_number(self->parent.record, "MaxMessageSize");
}

/**
 * nfcsec_session_get_frame_size:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:frame-size].
 *
 * Returns: the longest frame that both ends of its link take, in octets
 */
guint32 nfcsec_session_get_frame_size(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), 0);
    return record_number(self->parent.record, "FrameSize");
}

/**
 * nfcsec_session_get_close_reason:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:close-reason].
 *
 * Returns: an error token once it is closed, else empty
 */
const char *nfcsec_session_get_close_reason(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    return record_text(self->parent.record, "CloseReason");
}

/**
 * nfcsec_session_get_requested_service:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:requested-service].
 *
 * Returns: the service that an idle session's peer asks for, while no call has taken the request;
 *   else empty
 */
const char *nfcsec_session_get_requested_service(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), NULL);
    return record_text(self->parent.record, "RequestedService");
}

/**
 * nfcsec_session_get_requested_suite:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:requested-suite].
 *
 * Returns: the suite of that request, or 0
 */
guint8 nfcsec_session_get_requested_suite(NfcsecSession *self)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self), 0);
    return (guint8)record_number(self->parent.record, "RequestedSuite");
}

/**
 * nfcsec_session_get_role:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:role].
 *
 * Returns: (nullable): "sender" or "recipient"
 */
const char *nfcsec_session_get_role(NfcsecSession *self)
{
    return handshake_of(self)->role;
}

/**
 * nfcsec_session_get_authenticated:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:authenticated].
 *
 * Returns: whether the peer has proved that it has the pre-shared key
 */
gboolean nfcsec_session_get_authenticated(NfcsecSession *self)
{
    return handshake_of(self)->authenticated;
}

/**
 * nfcsec_session_get_binding:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:binding].
 *
 * Returns: (transfer none) (nullable): a value that is unique to this handshake, and the same at
 *   both ends unless a device is in the middle
 */
GBytes *nfcsec_session_get_binding(NfcsecSession *self)
{
    return handshake_of(self)->binding;
}

/**
 * nfcsec_session_get_fingerprint:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:fingerprint].
 *
 * Returns: (nullable): the binding in a form for people to compare, in full, on both devices
 */
const char *nfcsec_session_get_fingerprint(NfcsecSession *self)
{
    return handshake_of(self)->fingerprint;
}

/**
 * nfcsec_session_get_secret:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:secret].
 *
 * Returns: (transfer none) (nullable): the shared secret of %NFCSEC_SERVICE_SECRET, which is wiped
 *   when its last reference goes
 */
GBytes *nfcsec_session_get_secret(NfcsecSession *self)
{
    return handshake_of(self)->secret;
}

/**
 * nfcsec_session_get_key_name:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:key-name].
 *
 * Returns: (nullable): the name of the key that %NFCSEC_SUITE_PSK used
 */
const char *nfcsec_session_get_key_name(NfcsecSession *self)
{
    return handshake_of(self)->key_name;
}

/**
 * nfcsec_session_get_digits:
 * @self: the session
 *
 * Gets [property@Nfcsec.Session:digits].
 *
 * Returns: (nullable): the six digits of [method@Nfcsec.Client.pair]
 */
const char *nfcsec_session_get_digits(NfcsecSession *self)
{
    return handshake_of(self)->digits;
}
