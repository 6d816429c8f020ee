// The public face of a file transfer. The work blocks on the disk, so it gets a thread of its own.
#include "base/hex.h"
#include "client/file/receive.h"
#include "client/file/send.h"
#include "client/operation.h"
#include "client/properties.h"

struct _NfcsecFileTransfer {
    GObject parent;
    bool sending;
    char *location;         // the file to send, or the folder
    GCancellable *answered; // cancelled by the answer to the offer
    // The rest is under the lock. A text is set once, and stays.
    uint64_t max_size;
    bool started, asked, wanted;
    char *name, *path, *sha256;
    uint64_t size, resumed, done;
};

struct run {
    struct exchange exchange;
    GTask *task;
    uint64_t max_size;
};

struct step {
    NfcsecFileTransfer *transfer;
    guint64 done, size;
    bool first;
};

G_LOCK_DEFINE_STATIC(state);
static unsigned offer_signal, progress_signal;

#define LOCKED(value)                                                                              \
    ({                                                                                             \
        G_LOCK(state);                                                                             \
        __auto_type copy = (value);                                                                \
        G_UNLOCK(state);                                                                           \
        copy;                                                                                      \
    })

/**
 * NfcsecFileTransfer:
 *
 * One try at sending or receiving one file. Make it before the tap, which finds what is wrong with
 * the file or the folder, and run it on a session. After a cut, a new transfer on each device goes
 * on where this one stopped.
 *
 * `notify` comes where [signal@Nfcsec.FileTransfer::progress] does, just before it or the offer.
 */
G_DEFINE_FINAL_TYPE(NfcsecFileTransfer, nfcsec_file_transfer, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecFileTransfer *self = NFCSEC_FILE_TRANSFER(object);
    g_object_unref(self->answered);
    g_free(self->location);
    g_free(self->name);
    g_free(self->path);
    g_free(self->sha256);
    G_OBJECT_CLASS(nfcsec_file_transfer_parent_class)->finalize(object);
}

static const struct property properties[] = {
    /**
     * NfcsecFileTransfer:name:
     *
     * The file's name, or %NULL until it is known.
     */
    PROPERTY("name", TEXT, nfcsec_file_transfer_get_name, NULL),
    /**
     * NfcsecFileTransfer:path:
     *
     * The file that is sent, or where the received one is after a success.
     */
    PROPERTY("path", TEXT, nfcsec_file_transfer_get_path, NULL),
    /**
     * NfcsecFileTransfer:sha256:
     *
     * The file's SHA-256 in hex, or %NULL until the first progress.
     */
    PROPERTY("sha256", TEXT, nfcsec_file_transfer_get_sha256, NULL),
    /**
     * NfcsecFileTransfer:size:
     *
     * The file's size in octets.
     */
    PROPERTY("size", WIDE_NUMBER, nfcsec_file_transfer_get_size, NULL),
    /**
     * NfcsecFileTransfer:resumed:
     *
     * The octets that the receiving device had already.
     */
    PROPERTY("resumed", WIDE_NUMBER, nfcsec_file_transfer_get_resumed, NULL),
    /**
     * NfcsecFileTransfer:done:
     *
     * The octets that the receiving device has.
     */
    PROPERTY("done", WIDE_NUMBER, nfcsec_file_transfer_get_done, NULL),
    /**
     * NfcsecFileTransfer:fraction:
     *
     * How much of the file the receiving device has, from 0 to 1.
     */
    PROPERTY("fraction", FRACTION, nfcsec_file_transfer_get_fraction, NULL),
};

static void nfcsec_file_transfer_class_init(NfcsecFileTransferClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->finalize = finalize;
    /**
     * NfcsecFileTransfer::offer:
     * @self: a receiving transfer
     * @name: the file's name, which is safe to show
     * @size: its size
     *
     * If this has a handler, nothing is written until [method@Nfcsec.FileTransfer.answer] is
     * called, in the handler or later. No answer within 50 s counts as no. It is emitted where
     * [signal@Nfcsec.FileTransfer::progress] is.
     */
    offer_signal = g_signal_new("offer", NFCSEC_TYPE_FILE_TRANSFER, G_SIGNAL_RUN_LAST, 0, NULL,
                                NULL, NULL, G_TYPE_NONE, 2, G_TYPE_STRING, G_TYPE_UINT64);
    /**
     * NfcsecFileTransfer::progress:
     * @self: the transfer
     * @done: the octets that the receiving device has, with those of earlier tries
     * @size: the file's size
     *
     * Comes first when both ends have agreed where to start, and then as data moves. It is emitted
     * where the result will be, so the blocking form emits it in the calling thread.
     */
    progress_signal = g_signal_new("progress", NFCSEC_TYPE_FILE_TRANSFER, G_SIGNAL_RUN_LAST, 0,
                                   NULL, NULL, NULL, G_TYPE_NONE, 2, G_TYPE_UINT64, G_TYPE_UINT64);
}

static void nfcsec_file_transfer_init(NfcsecFileTransfer *self)
{
    self->answered = g_cancellable_new();
    self->max_size = G_MAXUINT64;
}

/**
 * nfcsec_file_transfer_new_send:
 * @path: (type filename): a regular file, whose name is printable UTF-8 without a leading dot
 * @error: where to put an error
 *
 * Checks that the file can be sent. It is read only when the transfer runs.
 *
 * Returns: (transfer full): the transfer
 */
NfcsecFileTransfer *nfcsec_file_transfer_new_send(const char *path, GError **error)
{
    g_return_val_if_fail(path, NULL);
    struct file_progress file;
    if (!file_send_check(path, &file, error))
        return NULL;
    NfcsecFileTransfer *self = g_object_new(NFCSEC_TYPE_FILE_TRANSFER, NULL);
    self->sending = true;
    self->location = g_strdup(path);
    self->path = g_strdup(path);
    self->name = g_strdup(file.name);
    self->size = file.size;
    return self;
}

/**
 * nfcsec_file_transfer_new_receive:
 * @folder: (type filename): where to save the file; made if only its last part is missing
 * @error: where to put an error
 *
 * Checks that the folder can be written to. Nothing in it is ever overwritten.
 *
 * Returns: (transfer full): the transfer
 */
NfcsecFileTransfer *nfcsec_file_transfer_new_receive(const char *folder, GError **error)
{
    g_return_val_if_fail(folder, NULL);
    if (!file_receive_check(folder, error))
        return NULL;
    NfcsecFileTransfer *self = g_object_new(NFCSEC_TYPE_FILE_TRANSFER, NULL);
    self->location = g_strdup(folder);
    return self;
}

/**
 * nfcsec_file_transfer_set_max_size:
 * @self: a receiving transfer that has not yet run
 * @octets: the size of the largest file to take
 *
 * A larger file gives %NFCSEC_ERROR_DECLINED on both devices. By default, only the free space
 * limits the size.
 */
void nfcsec_file_transfer_set_max_size(NfcsecFileTransfer *self, guint64 octets)
{
    g_return_if_fail(NFCSEC_IS_FILE_TRANSFER(self) && !self->sending);
    G_LOCK(state);
    self->max_size = octets;
    G_UNLOCK(state);
}

/**
 * nfcsec_file_transfer_answer:
 * @self: a transfer that has emitted [signal@Nfcsec.FileTransfer::offer]
 * @wanted: whether to receive the file
 *
 * No gives %NFCSEC_ERROR_DECLINED on both devices. Only the first answer counts, and one that comes
 * too late does no harm.
 */
void nfcsec_file_transfer_answer(NfcsecFileTransfer *self, gboolean wanted)
{
    g_return_if_fail(NFCSEC_IS_FILE_TRANSFER(self) && !self->sending);
    G_LOCK(state);
    bool counts = self->asked;
    self->asked = false;
    self->wanted |= counts && wanted;
    G_UNLOCK(state);
    if (counts)
        g_cancellable_cancel(self->answered);
}

/**
 * nfcsec_file_transfer_get_name:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:name].
 *
 * Returns: (nullable): the file's name, which a receiver knows from the offer or the first
 *   progress on
 */
const char *nfcsec_file_transfer_get_name(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), NULL);
    return LOCKED(self->name);
}

/**
 * nfcsec_file_transfer_get_path:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:path].
 *
 * Returns: (type filename) (nullable): the file that is sent, or where the received one is after a
 *   success; known when the name is
 */
const char *nfcsec_file_transfer_get_path(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), NULL);
    return LOCKED(self->path);
}

/**
 * nfcsec_file_transfer_get_sha256:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:sha256].
 *
 * Returns: (nullable): the file's SHA-256 in hex, from the first progress on
 */
const char *nfcsec_file_transfer_get_sha256(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), NULL);
    return LOCKED(self->sha256);
}

/**
 * nfcsec_file_transfer_get_size:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:size].
 *
 * Returns: the file's size in octets; 0 until the name is known
 */
guint64 nfcsec_file_transfer_get_size(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), 0);
    return LOCKED(self->size);
}

/**
 * nfcsec_file_transfer_get_resumed:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:resumed].
 *
 * Returns: the octets that are not sent, because the receiving device had them already
 */
guint64 nfcsec_file_transfer_get_resumed(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), 0);
    return LOCKED(self->resumed);
}

/**
 * nfcsec_file_transfer_get_done:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:done].
 *
 * Returns: the octets that the receiving device has, with the resumed ones
 */
guint64 nfcsec_file_transfer_get_done(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), 0);
    return LOCKED(self->done);
}

/**
 * nfcsec_file_transfer_get_fraction:
 * @self: the transfer
 *
 * Gets [property@Nfcsec.FileTransfer:fraction].
 *
 * Returns: how much of the file the receiving device has, from 0 to 1, as for a progress bar
 */
double nfcsec_file_transfer_get_fraction(NfcsecFileTransfer *self)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self), 0);
    // An empty file is whole as soon as both ends have agreed on it.
    return LOCKED(self->size ? (double)self->done / (double)self->size : self->sha256 != NULL);
}

static void notify_file(GObject *self)
{
    g_object_notify(self, "name");
    g_object_notify(self, "path");
    g_object_notify(self, "size");
}

static void emit_progress(void *data)
{
    g_autofree struct step *step = data;
    GObject *object = G_OBJECT(step->transfer);
    if (step->first) {
        notify_file(object);
        g_object_notify(object, "sha256");
        g_object_notify(object, "resumed");
    }
    g_object_notify(object, "done");
    g_object_notify(object, "fraction");
    g_signal_emit(step->transfer, progress_signal, 0, step->done, step->size);
    g_object_unref(step->transfer);
}

// Under the lock.
static void note_file(NfcsecFileTransfer *self, const struct file_progress *file)
{
    if (!self->name) {
        self->name = g_strdup(file->name);
        self->path = g_build_filename(self->location, file->name, NULL);
    }
    self->size = file->size;
}

static void emit_offer(void *data)
{
    g_autoptr(NfcsecFileTransfer) self = data;
    const char *name = LOCKED(self->name);
    notify_file(data);
    g_signal_emit(self, offer_signal, 0, name, (guint64)LOCKED(self->size));
}

static bool ask(struct exchange *exchange, bool *wanted, GError **error)
{
    GTask *task = ((struct run *)exchange)->task;
    NfcsecFileTransfer *self = g_task_get_source_object(task);
    if (!g_signal_has_handler_pending(self, offer_signal, 0, false))
        return true;
    G_LOCK(state);
    note_file(self, &exchange->file);
    self->asked = true;
    G_UNLOCK(state);
    post(g_task_get_context(task), emit_offer, g_object_ref(self));
    bool good = exchange_pause(exchange, self->answered, error);
    *wanted = LOCKED(self->wanted);
    return good;
}

static void report(struct exchange *exchange)
{
    GTask *task = ((struct run *)exchange)->task;
    NfcsecFileTransfer *self = g_task_get_source_object(task);
    const struct file_progress *file = &exchange->file;
    G_LOCK(state);
    note_file(self, file);
    bool first = !self->sha256;
    if (first)
        self->sha256 = hex_string(SPAN_OF(file->digest));
    self->resumed = file->resumed;
    self->done = file->done;
    G_UNLOCK(state);
    struct step step = {g_object_ref(self), file->done, file->size, first};
    post(g_task_get_context(task), emit_progress, g_memdup2(&step, sizeof step));
}

static void *run_in_thread(void *data)
{
    g_autofree struct run *run = data;
    g_autoptr(GTask) task = run->task;
    struct exchange *exchange = &run->exchange;
    const NfcsecFileTransfer *self = g_task_get_source_object(task);
    GError *error = NULL;
    bool succeeded = self->sending ? file_send(exchange, self->location, &error)
                                   : file_receive(exchange, self->location, run->max_size, &error);
    exchange_end(exchange, succeeded);
    g_object_unref(exchange->session);
    g_clear_object(&exchange->cancellable);
    if (succeeded)
        g_task_return_pointer(task, NULL, NULL);
    else
        g_task_return_error(task, error);
    return NULL;
}

/**
 * nfcsec_file_transfer_run_async:
 * @self: the transfer
 * @session: a new %NFCSEC_SERVICE_CHANNEL session
 * @cancellable: (nullable): a #GCancellable
 * @callback: (scope async): called with the result
 * @user_data: passed to @callback
 *
 * The asynchronous form of [method@Nfcsec.FileTransfer.run].
 */
void nfcsec_file_transfer_run_async(NfcsecFileTransfer *self, NfcsecSession *session,
                                    GCancellable *cancellable, GAsyncReadyCallback callback,
                                    gpointer user_data)
{
    g_return_if_fail(NFCSEC_IS_FILE_TRANSFER(self) && NFCSEC_IS_SESSION(session));
    // The task does not know the cancellable, so a file that was saved first counts as a success.
    g_autoptr(GTask) task = g_task_new(self, NULL, callback, user_data);
    G_LOCK(state);
    bool has_run = self->started;
    self->started = true;
    G_UNLOCK(state);
    if (has_run) {
        g_task_return_error(task, ERROR_NEW(INVALID_STATE, _("a transfer runs only once; make a "
                                                             "new one for the next try")));
        return;
    }
    struct run *run = g_new0(struct run, 1);
    run->exchange.session = g_object_ref(session);
    g_set_object(&run->exchange.cancellable, cancellable);
    run->exchange.report = report;
    run->exchange.ask = ask;
    run->task = g_steal_pointer(&task);
    run->max_size = LOCKED(self->max_size);
    g_thread_unref(g_thread_new("nfcsec-file", run_in_thread, run));
}

/**
 * nfcsec_file_transfer_run_finish:
 * @self: the transfer
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Finishes [method@Nfcsec.FileTransfer.run_async].
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_file_transfer_run_finish(NfcsecFileTransfer *self, GAsyncResult *result,
                                         GError **error)
{
    return operation_finish_empty(self, result, error);
}

/**
 * nfcsec_file_transfer_run:
 * @self: the transfer
 * @session: a new %NFCSEC_SERVICE_CHANNEL session, whose peer runs its transfer within 10 s
 * @cancellable: (nullable): a #GCancellable
 * @error: where to put an error
 *
 * Moves the file, and ends the session whatever the outcome. Either end succeeds only once the
 * receiver has checked the SHA-256 and synced the file. If the receiver refuses, the sender gets
 * %NFCSEC_ERROR_DECLINED with the reason.
 *
 * After a failure, also by cancelling, the part that has arrived stays in the folder.
 *
 * Returns: whether it succeeded
 */
gboolean nfcsec_file_transfer_run(NfcsecFileTransfer *self, NfcsecSession *session,
                                  GCancellable *cancellable, GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_FILE_TRANSFER(self) && NFCSEC_IS_SESSION(session), FALSE);
    g_autoptr(GAsyncResult) result =
        WAIT_FOR(nfcsec_file_transfer_run_async, self, session, cancellable);
    return nfcsec_file_transfer_run_finish(self, result, error);
}
