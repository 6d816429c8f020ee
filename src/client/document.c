// What is known of a document. Its operations are in document-calls.c.
#include "client/document.h"

#include "client/call.h"
#include "client/properties.h"

struct _NfcsecDocument {
    NfcsecObject parent;
};

struct _NfcsecDocumentClass {
    NfcsecObjectClass parent;
};

static guint progress_signal;

/**
 * NfcsecDocument:
 *
 * A secure session with the chip of a passport or an identity card. It occupies its reader until
 * [method@Nfcsec.Document.close].
 */
G_DEFINE_FINAL_TYPE(NfcsecDocument, nfcsec_document, NFCSEC_TYPE_OBJECT)

static const struct property properties[] = {
    /**
     * NfcsecDocument:state:
     *
     * "open" or "closed".
     */
    PROPERTY("state", TEXT, nfcsec_document_get_state, "State"),
    /**
     * NfcsecDocument:reader-path:
     *
     * The path of the reader that it lies on.
     */
    PROPERTY("reader-path", TEXT, nfcsec_document_get_reader_path, "Reader"),
    /**
     * NfcsecDocument:owner:
     *
     * The owner's uid.
     */
    PROPERTY("owner", NUMBER, nfcsec_document_get_owner, "Owner"),
    /**
     * NfcsecDocument:close-reason:
     *
     * An error token once it is closed, else empty.
     */
    PROPERTY("close-reason", TEXT, nfcsec_document_get_close_reason, "CloseReason"),
    /**
     * NfcsecDocument:access:
     *
     * "bac", "pace-gm" or "pace-im"; empty unless this client opened it.
     */
    PROPERTY("access", TEXT, nfcsec_document_get_access, "access"),
    /**
     * NfcsecDocument:cipher:
     *
     * The cipher, such as "aes-128"; empty unless this client opened it.
     */
    PROPERTY("cipher", TEXT, nfcsec_document_get_cipher, "cipher"),
};

static void nfcsec_document_class_init(NfcsecDocumentClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    /**
     * NfcsecDocument::progress:
     * @self: the document
     * @name: the file
     * @done: the octets read so far
     * @total: the file's size
     *
     * A read has advanced. It comes before that read's result and in the same main context, so
     * [method@Nfcsec.Document.read] and [method@Nfcsec.Document.read_file] emit it in the calling
     * thread.
     */
    progress_signal =
        g_signal_new("progress", NFCSEC_TYPE_DOCUMENT, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                     G_TYPE_NONE, 3, G_TYPE_STRING, G_TYPE_UINT, G_TYPE_UINT);
}

static void nfcsec_document_init(NfcsecDocument *self)
{
}

struct progress {
    NfcsecObject *document;
    char *name;
    guint32 done, total;
};

static void emit_progress(void *data)
{
    g_autofree struct progress *progress = data;
    g_signal_emit(progress->document, progress_signal, 0, progress->name, progress->done,
                  progress->total);
    g_object_unref(progress->document);
    g_free(progress->name);
}

// The daemon reads in order, so it is about the oldest call. Once that is cancelled, its context
// may never run again.
void document_note_progress(struct record *record, GVariant *arguments)
{
    const struct call *call = g_queue_peek_head(&record->reads);
    if (!call || !call->operation.task)
        return;
    struct progress *progress = g_new(struct progress, 1);
    progress->document = g_object_ref(g_task_get_source_object(call->operation.task));
    g_variant_get(arguments, "(suu)", &progress->name, &progress->done, &progress->total);
    post(g_task_get_context(call->operation.task), emit_progress, progress);
}

/**
 * nfcsec_document_get_state:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:state].
 *
 * Returns: "open" or "closed"
 */
const char *nfcsec_document_get_state(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    return record_text(self->parent.record, "State");
}

/**
 * nfcsec_document_get_reader_path:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:reader-path].
 *
 * Returns: the path of the reader that it lies on
 */
const char *nfcsec_document_get_reader_path(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    return record_text(self->parent.record, "Reader");
}

/**
 * nfcsec_document_get_owner:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:owner].
 *
 * Returns: the owner's uid
 */
guint32 nfcsec_document_get_owner(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), G_MAXUINT32);
    return record_number(self->parent.record, "Owner");
}

/**
 * nfcsec_document_get_close_reason:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:close-reason].
 *
 * Returns: an error token once it is closed, else empty
 */
const char *nfcsec_document_get_close_reason(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    return record_text(self->parent.record, "CloseReason");
}

/**
 * nfcsec_document_get_access:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:access].
 *
 * Returns: "bac", "pace-gm", "pace-im", or "none" for a chip without access control; empty unless
 *   this client opened it
 */
const char *nfcsec_document_get_access(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    return record_text(self->parent.record, "access");
}

/**
 * nfcsec_document_get_cipher:
 * @self: the document
 *
 * Gets [property@Nfcsec.Document:cipher].
 *
 * Returns: "3des", "aes-128", "aes-192", "aes-256" or "none"; empty unless this client opened it
 */
const char *nfcsec_document_get_cipher(NfcsecDocument *self)
{
    g_return_val_if_fail(NFCSEC_IS_DOCUMENT(self), NULL);
    return record_text(self->parent.record, "cipher");
}
