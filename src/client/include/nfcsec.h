/*
 * libnfcsec-glib, the client library of nfcsecd.
 *
 * Each operation has a blocking form, which needs no main loop, and an _async form with its
 * _finish. Every function may be called in any thread, and `options` may always be NULL.
 * A _get_ function lends its result; _dup_, _list_ and the operations give it to the caller.
 * The getters and the options are also GObject properties of the same names, with notify.
 */
#pragma once

#include <gio/gio.h>

G_BEGIN_DECLS

#pragma GCC visibility push(default)

/**
 * NFCSEC_SERVICE_SECRET:
 *
 * The service that gives both devices the same secret.
 */
#define NFCSEC_SERVICE_SECRET "sse"

/**
 * NFCSEC_SERVICE_CHANNEL:
 *
 * The service that carries encrypted messages.
 */
#define NFCSEC_SERVICE_CHANNEL "sch"

/**
 * NFCSEC_SUITE_P192:
 *
 * ECDH on P-192. It does not authenticate the peer.
 */
#define NFCSEC_SUITE_P192 1

/**
 * NFCSEC_SUITE_P256:
 *
 * ECDH on P-256. It does not authenticate the peer.
 */
#define NFCSEC_SUITE_P256 2

/**
 * NFCSEC_SUITE_PSK:
 *
 * A pre-shared key, which authenticates the peer.
 */
#define NFCSEC_SUITE_PSK 4

/**
 * NFCSEC_TIMEOUT_NEVER: (value -1)
 *
 * The timeout that waits for ever.
 */
#define NFCSEC_TIMEOUT_NEVER (-1)

/**
 * NfcsecError:
 * @NFCSEC_ERROR_FAILED: anything else, also a token that is newer than this library
 * @NFCSEC_ERROR_NO_BUS: the bus cannot be reached, or has gone
 * @NFCSEC_ERROR_NO_DAEMON: nfcsecd is not on the bus and cannot be started, or has stopped
 * @NFCSEC_ERROR_INVALID_ARGUMENT: an argument or an option is wrong
 * @NFCSEC_ERROR_INVALID_STATE: the session or document cannot do this now
 * @NFCSEC_ERROR_UNSUPPORTED_SUITE: the daemon lacks the suite
 * @NFCSEC_ERROR_TOO_LARGE: the message is too long
 * @NFCSEC_ERROR_TIMEOUT: the time ran out
 * @NFCSEC_ERROR_CANCELLED: cancelled in the daemon; your own #GCancellable gives
 *   %G_IO_ERROR_CANCELLED
 * @NFCSEC_ERROR_NO_READER: no reader works
 * @NFCSEC_ERROR_NO_SUCH_KEY: the user has no such key
 * @NFCSEC_ERROR_KEY_EXISTS: the user has a key of that name
 * @NFCSEC_ERROR_STORAGE_ERROR: a key's file is damaged or cannot be written
 * @NFCSEC_ERROR_NOT_AUTHORIZED: the user may not do this
 * @NFCSEC_ERROR_BUSY: a queue or a quota is full
 * @NFCSEC_ERROR_PEER_ERROR: the peer reported an error
 * @NFCSEC_ERROR_PROTOCOL_ERROR: the peer broke the protocol, or has another key
 * @NFCSEC_ERROR_LINK_LOST: the devices have parted
 * @NFCSEC_ERROR_TERMINATED: one side ended the session
 * @NFCSEC_ERROR_ACCESS_DENIED: a document's chip refused access
 * @NFCSEC_ERROR_NO_SUCH_FILE: a document lacks the file
 * @NFCSEC_ERROR_DECLINED: one side said no to a pairing or a file
 * @NFCSEC_ERROR_IO_ERROR: a file or a folder cannot be read or written
 * @NFCSEC_ERROR_FILE_EXISTS: the name of a file to be received is taken
 *
 * One code for each error token. The message gives cause and remedy, without the token. Later
 * releases may add codes.
 */
typedef enum {
    NFCSEC_ERROR_FAILED,
    NFCSEC_ERROR_NO_BUS,
    NFCSEC_ERROR_NO_DAEMON,
    NFCSEC_ERROR_INVALID_ARGUMENT,
    NFCSEC_ERROR_INVALID_STATE,
    NFCSEC_ERROR_UNSUPPORTED_SUITE,
    NFCSEC_ERROR_TOO_LARGE,
    NFCSEC_ERROR_TIMEOUT,
    NFCSEC_ERROR_CANCELLED,
    NFCSEC_ERROR_NO_READER,
    NFCSEC_ERROR_NO_SUCH_KEY,
    NFCSEC_ERROR_KEY_EXISTS,
    NFCSEC_ERROR_STORAGE_ERROR,
    NFCSEC_ERROR_NOT_AUTHORIZED,
    NFCSEC_ERROR_BUSY,
    NFCSEC_ERROR_PEER_ERROR,
    NFCSEC_ERROR_PROTOCOL_ERROR,
    NFCSEC_ERROR_LINK_LOST,
    NFCSEC_ERROR_TERMINATED,
    NFCSEC_ERROR_ACCESS_DENIED,
    NFCSEC_ERROR_NO_SUCH_FILE,
    NFCSEC_ERROR_DECLINED,
    NFCSEC_ERROR_IO_ERROR,
    NFCSEC_ERROR_FILE_EXISTS,
} NfcsecError;

#define NFCSEC_ERROR (nfcsec_error_quark())
#define NFCSEC_TYPE_ERROR (nfcsec_error_get_type())
GQuark nfcsec_error_quark(void);
GType nfcsec_error_get_type(void);
/* For an error of any domain: "cancelled" for G_IO_ERROR_CANCELLED, "failed" for the others. */
const char *nfcsec_error_get_token(const GError *error);

/* A copy that is wiped when it is freed. */
GBytes *nfcsec_bytes_new_wiped(const guint8 *data, gsize size);

/* A reader, a session or a document. The getters give the daemon's latest word. */
#define NFCSEC_TYPE_OBJECT (nfcsec_object_get_type())
#define NFCSEC_OBJECT(object) G_TYPE_CHECK_INSTANCE_CAST(object, NFCSEC_TYPE_OBJECT, NfcsecObject)
#define NFCSEC_IS_OBJECT(object) G_TYPE_CHECK_INSTANCE_TYPE(object, NFCSEC_TYPE_OBJECT)
typedef struct _NfcsecObject NfcsecObject;
typedef struct _NfcsecObjectClass NfcsecObjectClass;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NfcsecObject, g_object_unref)
GType nfcsec_object_get_type(void);
const char *nfcsec_object_get_path(NfcsecObject *self);

#define NFCSEC_TYPE_READER (nfcsec_reader_get_type())
#define NFCSEC_READER(object) G_TYPE_CHECK_INSTANCE_CAST(object, NFCSEC_TYPE_READER, NfcsecReader)
#define NFCSEC_IS_READER(object) G_TYPE_CHECK_INSTANCE_TYPE(object, NFCSEC_TYPE_READER)
typedef struct _NfcsecReader NfcsecReader;
typedef struct _NfcsecReaderClass NfcsecReaderClass;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NfcsecReader, g_object_unref)
GType nfcsec_reader_get_type(void);
const char *nfcsec_reader_get_device(NfcsecReader *self);
const char *nfcsec_reader_get_name(NfcsecReader *self);
const char *nfcsec_reader_get_state(NfcsecReader *self);
const char *nfcsec_reader_get_role(NfcsecReader *self);
const char *nfcsec_reader_get_problem(NfcsecReader *self);
const char *nfcsec_reader_get_problem_token(NfcsecReader *self);
const char *nfcsec_reader_get_confinement(NfcsecReader *self);
guint32 nfcsec_reader_get_serial_speed(NfcsecReader *self);
guint32 nfcsec_reader_get_bitrate(NfcsecReader *self);
guint32 nfcsec_reader_get_fallbacks(NfcsecReader *self);

/* An operation copies the options that apply to it, and ignores the rest. */
#define NFCSEC_TYPE_OPTIONS (nfcsec_options_get_type())
G_DECLARE_FINAL_TYPE(NfcsecOptions, nfcsec_options, NFCSEC, OPTIONS, GObject)
NfcsecOptions *nfcsec_options_new(void);
/* For all that wait for a tap, and for receive. 20000 by default. */
void nfcsec_options_set_timeout(NfcsecOptions *self, int milliseconds);
/* For connect_peer and accept_peer. */
void nfcsec_options_set_key(NfcsecOptions *self, const char *name);
void nfcsec_options_set_retry(NfcsecOptions *self, gboolean retry);
void nfcsec_options_set_once_per_tap(NfcsecOptions *self, gboolean once);
/* For connect_peer. */
void nfcsec_options_set_any_key(NfcsecOptions *self, gboolean any_key);
/* For all that wait for a tap. A session or document is bound to its client by default. */
void nfcsec_options_set_reader(NfcsecOptions *self, NfcsecReader *reader);
void nfcsec_options_set_bind_to_connection(NfcsecOptions *self, gboolean bind);
/* For open_document: "auto", "pace" or "bac". */
void nfcsec_options_set_method(NfcsecOptions *self, const char *method);
/* For add_key. */
void nfcsec_options_set_peer(NfcsecOptions *self, GBytes *nfcid3);
/* For add_key and pair. */
void nfcsec_options_set_replace(NfcsecOptions *self, gboolean replace);
/* For document_read. */
void nfcsec_options_set_check_chip(NfcsecOptions *self, gboolean check);
void nfcsec_options_set_with_files(NfcsecOptions *self, gboolean with_files);

#define NFCSEC_TYPE_KEY_INFO (nfcsec_key_info_get_type())
G_DECLARE_FINAL_TYPE(NfcsecKeyInfo, nfcsec_key_info, NFCSEC, KEY_INFO, GObject)
const char *nfcsec_key_info_get_name(NfcsecKeyInfo *self);
guint64 nfcsec_key_info_get_created(NfcsecKeyInfo *self);
GBytes *nfcsec_key_info_get_peer(NfcsecKeyInfo *self);

/*
 * Closing the output stream gives the peer end of file; any other end is an error for it. Flush
 * and close succeed only once all has been delivered. Closing the whole stream ends the session.
 */
#define NFCSEC_TYPE_STREAM (nfcsec_stream_get_type())
G_DECLARE_FINAL_TYPE(NfcsecStream, nfcsec_stream, NFCSEC, STREAM, GIOStream)
guint64 nfcsec_stream_get_delivered(NfcsecStream *self);

#define NFCSEC_TYPE_SESSION (nfcsec_session_get_type())
#define NFCSEC_SESSION(object)                                                                     \
    G_TYPE_CHECK_INSTANCE_CAST(object, NFCSEC_TYPE_SESSION, NfcsecSession)
#define NFCSEC_IS_SESSION(object) G_TYPE_CHECK_INSTANCE_TYPE(object, NFCSEC_TYPE_SESSION)
typedef struct _NfcsecSession NfcsecSession;
typedef struct _NfcsecSessionClass NfcsecSessionClass;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NfcsecSession, g_object_unref)
GType nfcsec_session_get_type(void);
const char *nfcsec_session_get_state(NfcsecSession *self);
const char *nfcsec_session_get_service(NfcsecSession *self);
guint8 nfcsec_session_get_suite(NfcsecSession *self);
GBytes *nfcsec_session_dup_peer(NfcsecSession *self);
const char *nfcsec_session_get_reader_path(NfcsecSession *self);
guint32 nfcsec_session_get_owner(NfcsecSession *self);
guint32 nfcsec_session_get_max_message_size(NfcsecSession *self);
guint32 nfcsec_session_get_frame_size(NfcsecSession *self);
const char *nfcsec_session_get_close_reason(NfcsecSession *self);
/* What an idle session's peer asks for, and no call has taken; else empty and 0. */
const char *nfcsec_session_get_requested_service(NfcsecSession *self);
guint8 nfcsec_session_get_requested_suite(NfcsecSession *self);
/* NULL or FALSE unless the session came from connect_peer, accept_peer or pair. */
const char *nfcsec_session_get_role(NfcsecSession *self);
gboolean nfcsec_session_get_authenticated(NfcsecSession *self);
GBytes *nfcsec_session_get_binding(NfcsecSession *self);
const char *nfcsec_session_get_fingerprint(NfcsecSession *self);
GBytes *nfcsec_session_get_secret(NfcsecSession *self);
const char *nfcsec_session_get_key_name(NfcsecSession *self);
const char *nfcsec_session_get_digits(NfcsecSession *self);
/* HKDF-SHA256 of the secret, and a value by which people can tell that two such keys are equal. */
GBytes *nfcsec_session_derive_key(NfcsecSession *self, const char *label, gsize length,
                                  GError **error);
char *nfcsec_session_dup_check_value(NfcsecSession *self, GBytes *key);

gboolean nfcsec_session_confirm(NfcsecSession *self, gboolean yes, GCancellable *cancellable,
                                GError **error);
void nfcsec_session_confirm_async(NfcsecSession *self, gboolean yes, GCancellable *cancellable,
                                  GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_session_confirm_finish(NfcsecSession *self, GAsyncResult *result, GError **error);

gboolean nfcsec_session_send(NfcsecSession *self, GBytes *message, GCancellable *cancellable,
                             GError **error);
void nfcsec_session_send_async(NfcsecSession *self, GBytes *message, GCancellable *cancellable,
                               GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_session_send_finish(NfcsecSession *self, GAsyncResult *result, GError **error);

GBytes *nfcsec_session_receive(NfcsecSession *self, NfcsecOptions *options,
                               GCancellable *cancellable, GError **error);
void nfcsec_session_receive_async(NfcsecSession *self, NfcsecOptions *options,
                                  GCancellable *cancellable, GAsyncReadyCallback callback,
                                  gpointer user_data);
GBytes *nfcsec_session_receive_finish(NfcsecSession *self, GAsyncResult *result, GError **error);

gboolean nfcsec_session_terminate(NfcsecSession *self, GCancellable *cancellable, GError **error);
void nfcsec_session_terminate_async(NfcsecSession *self, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_session_terminate_finish(NfcsecSession *self, GAsyncResult *result, GError **error);

gboolean nfcsec_session_abort(NfcsecSession *self, GCancellable *cancellable, GError **error);
void nfcsec_session_abort_async(NfcsecSession *self, GCancellable *cancellable,
                                GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_session_abort_finish(NfcsecSession *self, GAsyncResult *result, GError **error);

NfcsecStream *nfcsec_session_open_stream(NfcsecSession *self, GCancellable *cancellable,
                                         GError **error);
void nfcsec_session_open_stream_async(NfcsecSession *self, GCancellable *cancellable,
                                      GAsyncReadyCallback callback, gpointer user_data);
NfcsecStream *nfcsec_session_open_stream_finish(NfcsecSession *self, GAsyncResult *result,
                                                GError **error);

/*
 * One try at sending or receiving one file. After a cut, a new one goes on where it stopped.
 *
 *   progress (NfcsecFileTransfer *, guint64 done, guint64 size): comes where the result of run
 *   will, so the blocking form emits it in the calling thread
 */
#define NFCSEC_TYPE_FILE_TRANSFER (nfcsec_file_transfer_get_type())
G_DECLARE_FINAL_TYPE(NfcsecFileTransfer, nfcsec_file_transfer, NFCSEC, FILE_TRANSFER, GObject)
/* These check the file or the folder, so call them before the tap. */
NfcsecFileTransfer *nfcsec_file_transfer_new_send(const char *path, GError **error);
NfcsecFileTransfer *nfcsec_file_transfer_new_receive(const char *folder, GError **error);
void nfcsec_file_transfer_set_max_size(NfcsecFileTransfer *self, guint64 octets);
void nfcsec_file_transfer_answer(NfcsecFileTransfer *self, gboolean wanted);
/* All are known from the first progress on. */
const char *nfcsec_file_transfer_get_name(NfcsecFileTransfer *self);
const char *nfcsec_file_transfer_get_path(NfcsecFileTransfer *self);
const char *nfcsec_file_transfer_get_sha256(NfcsecFileTransfer *self);
guint64 nfcsec_file_transfer_get_size(NfcsecFileTransfer *self);
guint64 nfcsec_file_transfer_get_resumed(NfcsecFileTransfer *self);
guint64 nfcsec_file_transfer_get_done(NfcsecFileTransfer *self);
double nfcsec_file_transfer_get_fraction(NfcsecFileTransfer *self);

/* Ends the session, whatever the outcome. */
gboolean nfcsec_file_transfer_run(NfcsecFileTransfer *self, NfcsecSession *session,
                                  GCancellable *cancellable, GError **error);
void nfcsec_file_transfer_run_async(NfcsecFileTransfer *self, NfcsecSession *session,
                                    GCancellable *cancellable, GAsyncReadyCallback callback,
                                    gpointer user_data);
gboolean nfcsec_file_transfer_run_finish(NfcsecFileTransfer *self, GAsyncResult *result,
                                         GError **error);

/* What is printed on a document, and opens its chip. It is wiped when it is freed. */
#define NFCSEC_TYPE_ACCESS_KEY (nfcsec_access_key_get_type())
G_DECLARE_FINAL_TYPE(NfcsecAccessKey, nfcsec_access_key, NFCSEC, ACCESS_KEY, GObject)
NfcsecAccessKey *nfcsec_access_key_new_mrz(const char *mrz);
NfcsecAccessKey *nfcsec_access_key_new_fields(const char *document_number,
                                              const char *date_of_birth,
                                              const char *date_of_expiry);
NfcsecAccessKey *nfcsec_access_key_new_can(const char *can);

/* The result of passive authentication, which does not detect a cloned chip. */
#define NFCSEC_TYPE_REPORT (nfcsec_report_get_type())
G_DECLARE_FINAL_TYPE(NfcsecReport, nfcsec_report, NFCSEC, REPORT, GObject)
/* A valid signature, a trusted chain, and at least one data group read, all vouched for. */
gboolean nfcsec_report_get_genuine(NfcsecReport *self);
gboolean nfcsec_report_get_signature_valid(NfcsecReport *self);
gboolean nfcsec_report_get_trusted(NfcsecReport *self);
char **nfcsec_report_list_groups(NfcsecReport *self);
gboolean nfcsec_report_vouches_for(NfcsecReport *self, const char *group);
const char *nfcsec_report_get_signer(NfcsecReport *self);
const char *nfcsec_report_get_problem(NfcsecReport *self);

/* A document that has been read: holder, portrait and verdict. Text that is missing is empty. */

#define NFCSEC_TYPE_READING (nfcsec_reading_get_type())
G_DECLARE_FINAL_TYPE(NfcsecReading, nfcsec_reading, NFCSEC, READING, GObject)
const char *nfcsec_reading_get_verdict(NfcsecReading *self);
const char *nfcsec_reading_get_holder(NfcsecReading *self, const char *field);
GBytes *nfcsec_reading_get_portrait(NfcsecReading *self);
const char *nfcsec_reading_get_portrait_name(NfcsecReading *self);
gboolean nfcsec_reading_get_expired(NfcsecReading *self);
const char *nfcsec_reading_get_chip(NfcsecReading *self);
const char *nfcsec_reading_get_chip_method(NfcsecReading *self);
gboolean nfcsec_reading_get_clone_checked(NfcsecReading *self);
gboolean nfcsec_reading_get_signature_valid(NfcsecReading *self);
gboolean nfcsec_reading_get_trusted(NfcsecReading *self);
const char *nfcsec_reading_get_signer(NfcsecReading *self);
const char *nfcsec_reading_get_problem(NfcsecReading *self);
const char *nfcsec_reading_get_wrong_check_digit(NfcsecReading *self);
gboolean nfcsec_reading_get_com_usable(NfcsecReading *self);
char **nfcsec_reading_list_groups(NfcsecReading *self);
const char *nfcsec_reading_get_group_state(NfcsecReading *self, const char *group);
GBytes *nfcsec_reading_get_file(NfcsecReading *self, const char *name);

/*
 * A passport or an identity card. Its operations run in the order in which they were called.
 *
 *   progress (NfcsecDocument *, const char *name, guint done, guint total): comes where the
 *   result of read_file will, so the blocking form emits it in the calling thread
 */
#define NFCSEC_TYPE_DOCUMENT (nfcsec_document_get_type())
#define NFCSEC_DOCUMENT(object)                                                                    \
    G_TYPE_CHECK_INSTANCE_CAST(object, NFCSEC_TYPE_DOCUMENT, NfcsecDocument)
#define NFCSEC_IS_DOCUMENT(object) G_TYPE_CHECK_INSTANCE_TYPE(object, NFCSEC_TYPE_DOCUMENT)
typedef struct _NfcsecDocument NfcsecDocument;
typedef struct _NfcsecDocumentClass NfcsecDocumentClass;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NfcsecDocument, g_object_unref)
GType nfcsec_document_get_type(void);
const char *nfcsec_document_get_state(NfcsecDocument *self);
const char *nfcsec_document_get_reader_path(NfcsecDocument *self);
guint32 nfcsec_document_get_owner(NfcsecDocument *self);
const char *nfcsec_document_get_close_reason(NfcsecDocument *self);
/* Empty unless the document came from open_document. */
const char *nfcsec_document_get_access(NfcsecDocument *self);
const char *nfcsec_document_get_cipher(NfcsecDocument *self);

NfcsecReading *nfcsec_document_read(NfcsecDocument *self, NfcsecOptions *options,
                                    GCancellable *cancellable, GError **error);
void nfcsec_document_read_async(NfcsecDocument *self, NfcsecOptions *options,
                                GCancellable *cancellable, GAsyncReadyCallback callback,
                                gpointer user_data);
NfcsecReading *nfcsec_document_read_finish(NfcsecDocument *self, GAsyncResult *result,
                                           GError **error);
GBytes *nfcsec_document_read_file(NfcsecDocument *self, const char *name, GCancellable *cancellable,
                                  GError **error);
void nfcsec_document_read_file_async(NfcsecDocument *self, const char *name,
                                     GCancellable *cancellable, GAsyncReadyCallback callback,
                                     gpointer user_data);
GBytes *nfcsec_document_read_file_finish(NfcsecDocument *self, GAsyncResult *result,
                                         GError **error);

GBytes *nfcsec_document_transmit(NfcsecDocument *self, GBytes *apdu, GCancellable *cancellable,
                                 GError **error);
void nfcsec_document_transmit_async(NfcsecDocument *self, GBytes *apdu, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data);
GBytes *nfcsec_document_transmit_finish(NfcsecDocument *self, GAsyncResult *result, GError **error);

NfcsecReport *nfcsec_document_verify(NfcsecDocument *self, GCancellable *cancellable,
                                     GError **error);
void nfcsec_document_verify_async(NfcsecDocument *self, GCancellable *cancellable,
                                  GAsyncReadyCallback callback, gpointer user_data);
NfcsecReport *nfcsec_document_verify_finish(NfcsecDocument *self, GAsyncResult *result,
                                            GError **error);

gboolean nfcsec_document_authenticate_chip(NfcsecDocument *self, char **chip, char **method,
                                           gboolean *trusted, GCancellable *cancellable,
                                           GError **error);
void nfcsec_document_authenticate_chip_async(NfcsecDocument *self, GCancellable *cancellable,
                                             GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_document_authenticate_chip_finish(NfcsecDocument *self, GAsyncResult *result,
                                                  char **chip, char **method, gboolean *trusted,
                                                  GError **error);

gboolean nfcsec_document_close(NfcsecDocument *self, GCancellable *cancellable, GError **error);
void nfcsec_document_close_async(NfcsecDocument *self, GCancellable *cancellable,
                                 GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_document_close_finish(NfcsecDocument *self, GAsyncResult *result, GError **error);

/*
 * Its signals come in the main context that was the thread's default when it was made. Connect
 * them first, then list.
 *
 *   object-added, object-changed, object-removed (NfcsecClient *, NfcsecObject *)
 *   daemon-appeared (NfcsecClient *)
 *   daemon-vanished (NfcsecClient *, GError *): NO_DAEMON, or NO_BUS, which is final
 */
#define NFCSEC_TYPE_CLIENT (nfcsec_client_get_type())
G_DECLARE_FINAL_TYPE(NfcsecClient, nfcsec_client, NFCSEC, CLIENT, GObject)

/* `bus` is "system", "session", an address, or NULL for $NFCSEC_BUS and else the system bus. */
NfcsecClient *nfcsec_client_new(const char *bus, GCancellable *cancellable, GError **error);
void nfcsec_client_new_async(const char *bus, GCancellable *cancellable,
                             GAsyncReadyCallback callback, gpointer user_data);
NfcsecClient *nfcsec_client_new_finish(GAsyncResult *result, GError **error);

/* NULL, and no suites, while the daemon is away. */
const char *nfcsec_client_get_version(NfcsecClient *self);
guint8 *nfcsec_client_dup_suites(NfcsecClient *self, gsize *count);
/* The arrays own their elements. */
GPtrArray *nfcsec_client_list_readers(NfcsecClient *self);
GPtrArray *nfcsec_client_list_sessions(NfcsecClient *self);
GPtrArray *nfcsec_client_list_documents(NfcsecClient *self);
/* For the client's main context. Unlike other getters, these give the caller a reference. */
GListModel *nfcsec_client_get_readers(NfcsecClient *self);
GListModel *nfcsec_client_get_sessions(NfcsecClient *self);

/* Returns once the daemon has refused or taken up each operation that was started before. */
gboolean nfcsec_client_ping(NfcsecClient *self, GCancellable *cancellable, GError **error);
void nfcsec_client_ping_async(NfcsecClient *self, GCancellable *cancellable,
                              GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_client_ping_finish(NfcsecClient *self, GAsyncResult *result, GError **error);

NfcsecSession *nfcsec_client_connect_peer(NfcsecClient *self, const char *service, guint8 suite,
                                          NfcsecOptions *options, GCancellable *cancellable,
                                          GError **error);
void nfcsec_client_connect_peer_async(NfcsecClient *self, const char *service, guint8 suite,
                                      NfcsecOptions *options, GCancellable *cancellable,
                                      GAsyncReadyCallback callback, gpointer user_data);
NfcsecSession *nfcsec_client_connect_peer_finish(NfcsecClient *self, GAsyncResult *result,
                                                 GError **error);

NfcsecSession *nfcsec_client_accept_peer(NfcsecClient *self, const char *service, guint8 suite,
                                         NfcsecOptions *options, GCancellable *cancellable,
                                         GError **error);
void nfcsec_client_accept_peer_async(NfcsecClient *self, const char *service, guint8 suite,
                                     NfcsecOptions *options, GCancellable *cancellable,
                                     GAsyncReadyCallback callback, gpointer user_data);
NfcsecSession *nfcsec_client_accept_peer_finish(NfcsecClient *self, GAsyncResult *result,
                                                GError **error);

NfcsecSession *nfcsec_client_pair(NfcsecClient *self, const char *name, NfcsecOptions *options,
                                  GCancellable *cancellable, GError **error);
void nfcsec_client_pair_async(NfcsecClient *self, const char *name, NfcsecOptions *options,
                              GCancellable *cancellable, GAsyncReadyCallback callback,
                              gpointer user_data);
NfcsecSession *nfcsec_client_pair_finish(NfcsecClient *self, GAsyncResult *result, GError **error);

NfcsecDocument *nfcsec_client_open_document(NfcsecClient *self, NfcsecAccessKey *key,
                                            NfcsecOptions *options, GCancellable *cancellable,
                                            GError **error);
void nfcsec_client_open_document_async(NfcsecClient *self, NfcsecAccessKey *key,
                                       NfcsecOptions *options, GCancellable *cancellable,
                                       GAsyncReadyCallback callback, gpointer user_data);
NfcsecDocument *nfcsec_client_open_document_finish(NfcsecClient *self, GAsyncResult *result,
                                                   GError **error);

gboolean nfcsec_client_add_key(NfcsecClient *self, const char *name, GBytes *key,
                               NfcsecOptions *options, GCancellable *cancellable, GError **error);
void nfcsec_client_add_key_async(NfcsecClient *self, const char *name, GBytes *key,
                                 NfcsecOptions *options, GCancellable *cancellable,
                                 GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_client_add_key_finish(NfcsecClient *self, GAsyncResult *result, GError **error);

gboolean nfcsec_client_remove_key(NfcsecClient *self, const char *name, GCancellable *cancellable,
                                  GError **error);
void nfcsec_client_remove_key_async(NfcsecClient *self, const char *name, GCancellable *cancellable,
                                    GAsyncReadyCallback callback, gpointer user_data);
gboolean nfcsec_client_remove_key_finish(NfcsecClient *self, GAsyncResult *result, GError **error);

/* Of NfcsecKeyInfo. */
GPtrArray *nfcsec_client_list_keys(NfcsecClient *self, GCancellable *cancellable, GError **error);
void nfcsec_client_list_keys_async(NfcsecClient *self, GCancellable *cancellable,
                                   GAsyncReadyCallback callback, gpointer user_data);
GPtrArray *nfcsec_client_list_keys_finish(NfcsecClient *self, GAsyncResult *result, GError **error);

#pragma GCC visibility pop

G_END_DECLS
