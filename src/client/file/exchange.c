#include "client/file/exchange.h"

#include "base/secret.h"

enum {
    OPENING_LIMIT_S = 10,
    // Long enough for the peer to hash or sync a file that would take days to send.
    SILENCE_LIMIT_S = 60,
    PAUSE_LIMIT_S = 50,
};

#define IS(error, code) g_error_matches(error, NFCSEC_ERROR, NFCSEC_ERROR_##code)

static bool means_session_ended(const GError *error)
{
    return IS(error, TERMINATED) || IS(error, LINK_LOST) || IS(error, PEER_ERROR) ||
           IS(error, PROTOCOL_ERROR) || IS(error, INVALID_STATE);
}

bool exchange_put(struct exchange *exchange, struct file_message message, GError **error)
{
    uint8_t octets[FILE_MESSAGE_MAX];
    WIPE_ON_EXIT(octets);
    struct writer writer = WRITER_ON(octets);
    file_message_write(&message, &writer);
    g_autoptr(GBytes) bytes = nfcsec_bytes_new_wiped(octets, writer.size);
    g_autoptr(GError) cause = NULL;
    if (nfcsec_session_send(exchange->session, bytes, exchange->cancellable, &cause))
        return true;
    exchange->ended = means_session_ended(cause);
    if (!exchange->ended)
        g_propagate_error(error, g_steal_pointer(&cause));
    return exchange->ended;
}

static bool fail_foreign(GError **error)
{
    return FILE_FAIL(
        error, PROTOCOL_ERROR,
        _("the other device is not transferring a file, and may be running \"pipe\", "
          "\"pair\" or a door (\"listen\"); let one device send and the other receive"));
}

static bool fail_without_message(const GError *cause, bool opening, GError **error)
{
    if (opening && IS(cause, TERMINATED))
        return fail_foreign(error);
    if (opening && IS(cause, TIMEOUT))
        return FILE_FAIL(error, TIMEOUT,
                         _("the other device said nothing for %d s, and may be running \"pipe\"; "
                           "let one device send and the other receive"),
                         OPENING_LIMIT_S);
    if (IS(cause, TIMEOUT))
        return FILE_FAIL(error, TIMEOUT,
                         _("the other device said nothing for %d s; start the transfer again on "
                           "both, and it goes on where it stopped"),
                         SILENCE_LIMIT_S);
    if (IS(cause, LINK_LOST))
        return FILE_FAIL(error, LINK_LOST,
                         _("the devices parted; start the transfer again on both, and it goes on "
                           "where it stopped"));
    if (IS(cause, TERMINATED))
        return FILE_FAIL(error, TERMINATED,
                         _("the peer stopped, or the session was closed; start the transfer again "
                           "on both, and it goes on where it stopped"));
    g_propagate_error(error, g_error_copy(cause));
    return false;
}

static const char *describe_refusal(uint64_t reason)
{
    switch (reason) {
    case REFUSAL_NAME:
        return _("the other device does not take a file of this name; rename it");
    case REFUSAL_SIZE:
        return _("the file is larger than the other device allows; raise the maximum size there");
    case REFUSAL_SPACE:
        return _("the other device has too little free space; make room there");
    case REFUSAL_TAKEN:
        return _("the name is taken on the other device; move that file away, or rename this one");
    case REFUSAL_BUSY:
        return _("the other device is already receiving this file; let that transfer end");
    case REFUSAL_STORAGE:
        return _("the other device cannot write the file; see the error there");
    case REFUSAL_DIGEST:
        return _("the file arrived with another SHA-256, so it may have changed on the way; send "
                 "it again");
    case REFUSAL_UNWANTED:
        return _("the file was not accepted on the other device; ask its user");
    default:
        return _("the other device refused the file; see the error there");
    }
}

bool exchange_fail_malformed(GError **error)
{
    return FILE_FAIL(error, PROTOCOL_ERROR,
                     _("the peer sent a message that is malformed or out of turn; start the "
                       "transfer again on both"));
}

bool exchange_fail_cancelled(GError **error)
{
    g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_CANCELLED, _("the operation was cancelled"));
    return false;
}

static bool fail_by_type(const struct file_message *message, enum file_type wanted, GError **error)
{
    bool sending = wanted == FILE_READY || wanted == FILE_ACCEPT || wanted == FILE_HAVE ||
                   wanted == FILE_SAVED;
    if (message->type == FILE_REFUSAL && sending)
        return FILE_FAIL(error, DECLINED, "%s", describe_refusal(message->number));
    if (message->type == FILE_OFFER && wanted == FILE_READY)
        return FILE_FAIL(error, PROTOCOL_ERROR,
                         _("both devices want to send; let one of them receive"));
    if (message->type == FILE_READY && wanted == FILE_OFFER)
        return FILE_FAIL(error, PROTOCOL_ERROR,
                         _("both devices want to receive; let one of them send"));
    return exchange_fail_malformed(error);
}

bool exchange_get(struct exchange *exchange, enum file_type type, struct file_message *message,
                  GError **error)
{
    bool opening = !exchange->latest;
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, (opening ? OPENING_LIMIT_S : SILENCE_LIMIT_S) * 1000);
    g_autoptr(GError) cause = NULL;
    g_bytes_unref(exchange->latest);
    exchange->latest =
        nfcsec_session_receive(exchange->session, options, exchange->cancellable, &cause);
    if (!exchange->latest)
        return fail_without_message(cause, opening, error);

    size_t size;
    const void *data = g_bytes_get_data(exchange->latest, &size);
    enum file_reading reading = file_message_read(SPAN(data, size), message);
    if (reading == FILE_READ)
        return message->type == type || fail_by_type(message, type, error);
    if (!opening || reading == FILE_MALFORMED)
        return exchange_fail_malformed(error);
    if (reading == FILE_FOREIGN)
        return fail_foreign(error);
    return FILE_FAIL(error, PROTOCOL_ERROR,
                     _("the devices have different versions of the file transfer; update the "
                       "older one"));
}

static void pass_on(GCancellable *cancellable, void *answered)
{
    g_cancellable_cancel(answered);
}

// The peer owes no message now. Waiting for one is how the end of the session is noticed.
bool exchange_pause(struct exchange *exchange, GCancellable *answered, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, PAUSE_LIMIT_S * 1000);
    GCancellable *own = exchange->cancellable;
    gulong handler = own ? g_cancellable_connect(own, G_CALLBACK(pass_on), answered, NULL) : 0;
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) message =
        nfcsec_session_receive(exchange->session, options, answered, &cause);
    g_cancellable_disconnect(own, handler);
    if (message)
        return exchange_fail_malformed(error);
    if (g_cancellable_is_cancelled(own))
        return exchange_fail_cancelled(error);
    return IS(cause, TIMEOUT) || g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_CANCELLED) ||
           fail_without_message(cause, false, error);
}

void exchange_end(struct exchange *exchange, bool succeeded)
{
    g_clear_pointer(&exchange->latest, g_bytes_unref);
    // Not cancellable, or a cancelled transfer would leave its peer waiting.
    (succeeded ? nfcsec_session_terminate : nfcsec_session_abort)(exchange->session, NULL, NULL);
}
