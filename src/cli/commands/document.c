#include "cli/document-input.h"
#include "cli/reader-choice.h"
#include "cli/scan-folder.h"
#include "cli/scan-show.h"
#include "cli/waiting.h"

#include <unistd.h>

static char *file, *method, *output;
static gboolean require_trusted, no_chip_check;

static const GOptionEntry entries[] = {
    TEXT_OPTION("file", file, N_("Take the MRZ or CAN from this file, not from standard input"),
                "PATH"),
    TEXT_OPTION("method", method, N_("How to open the chip; auto by default"), "auto|pace|bac"),
    TEXT_OPTION("output", output, N_("Save the files and the portrait in this new folder"), "DIR"),
    FLAG_OPTION("require-trusted", require_trusted, N_("Fail unless the verdict is \"genuine\"")),
    FLAG_OPTION("no-chip-check", no_chip_check,
                N_("Do not ask the chip to prove that it is no copy")),
    G_OPTION_ENTRY_NULL,
};

static bool choose_method(const char **chosen, GError **error)
{
    static const char *const methods[] = {"auto", "pace", "bac"};
    for (size_t i = 0; i < G_N_ELEMENTS(methods); i++) {
        *chosen = methods[i];
        if (!method || g_ascii_strcasecmp(g_strstrip(method), *chosen) == 0)
            return true;
    }
    return BAD_USAGE(error, _("--method takes auto, pace or bac, not \"%.40s\""), method);
}

static bool is_denied_as(const GError *error, const char *cause)
{
    return failure_is(error, "access-denied") && strstr(error->message, cause);
}

static void explain_loss(GError **error)
{
    if (is_denied_as(*error, "serves only state terminals") && !speaks_english())
        failure_reword(error, _("the chip serves only state terminals, as some identity cards do; "
                                "present a passport"));
    else if (failure_is(*error, "link-lost"))
        failure_reword(error, _("the document was taken away or stopped answering; run the command "
                                "again, and keep it still on the reader"));
    else if (failure_is(*error, "terminated"))
        failure_reword(error, _("nfcsecd is stopping, or \"nfcsecctl close\" ended the wait; run "
                                "the command again"));
}

static void explain_opening(NfcsecClient *client, GError **error)
{
    if (failure_is(*error, "timeout") && !waiting_blame_holders(client, true, error))
        failure_reword(error, _("no document was opened in time; lay it on the reader, or raise "
                                "--timeout"));
    else if (is_denied_as(*error, "has no access control"))
        failure_reword(error, _("the chip has no access control, so nothing can protect the "
                                "session; leave --method out to read it all the same"));
    else if (failure_is(*error, "access-denied") &&
             !is_denied_as(*error, "serves only state terminals"))
        failure_reword_keeping_cause(error, _("the chip does not open to this MRZ or CAN; compare "
                                              "it with the document, or try the other of the two, "
                                              "without --method"));
    else
        explain_loss(error);
}

static void on_opened(GObject *client, GAsyncResult *result, void *data)
{
    struct waiting *waiting = data;
    waiting->result =
        nfcsec_client_open_document_finish(NFCSEC_CLIENT(client), result, &waiting->error);
}

static NfcsecDocument *await_document(NfcsecAccessKey *key, const char *how, GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client)
        return NULL;
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, common.timeout_ms);
    nfcsec_options_set_method(options, how);
    if (!reader_choose(client, options, error))
        return NULL;
    struct waiting waiting = {0};
    nfcsec_client_open_document_async(client, key, options, interrupt_cancellable(), on_opened,
                                      &waiting);
    waiting_announce(client, &waiting, true,
                     _("Now waiting for the document: lay it on the reader, and leave it there."));
    NfcsecDocument *document = waiting_finish(&waiting, error);
    if (!document)
        explain_opening(client, error);
    return document;
}

static void show_progress(NfcsecDocument *document, const char *name, unsigned done, unsigned total,
                          void *unused)
{
    g_autofree char *text = g_strdup_printf(_("Reading %s: %u of %u octets"), name, done, total);
    note_progress(text);
}

static NfcsecReading *read_chip(NfcsecDocument *document, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_check_chip(options, !no_chip_check);
    nfcsec_options_set_with_files(options, output != NULL);
    if (isatty(STDERR_FILENO))
        g_signal_connect(document, "progress", G_CALLBACK(show_progress), NULL);
    NfcsecReading *reading =
        nfcsec_document_read(document, options, interrupt_cancellable(), error);
    note_progress_end();
    // If this fails, the document still closes with our connection.
    nfcsec_document_close(document, interrupt_cancellable(), NULL);
    if (!reading)
        explain_loss(error);
    return reading;
}

static bool judge(const char *verdict, GError **error)
{
    if (g_str_equal(verdict, "bad-signature"))
        return REFUSE(error, "not-authentic",
                      _("the document's signature is not valid; do not rely on its data"));
    if (g_str_equal(verdict, "altered"))
        return REFUSE(error, "not-authentic",
                      _("the document's data is not what was signed; do not rely on it"));
    if (g_str_equal(verdict, "chip-failed"))
        return REFUSE(error, "not-authentic",
                      _("the chip did not prove that it is the original; take the document for a "
                        "copy, unless another read succeeds"));
    if (require_trusted && g_str_equal(verdict, "untrusted"))
        return REFUSE(error, "not-trusted",
                      _("the signer is not trusted; if the problem is an unknown CSCA, add its "
                        "certificate to the daemon's trust store"));
    return !require_trusted || g_str_equal(verdict, "genuine") ||
           REFUSE(error, "not-trusted",
                  _("the signature does not cover every group; rely only on those that match it"));
}

static bool run(const char *unused, GError **error)
{
    AUTO_SCAN_FOLDER folder = {0};
    const char *how;
    if (!choose_method(&how, error) || (output && !scan_folder_claim(&folder, output, error)))
        return false;
    g_autoptr(NfcsecAccessKey) key = document_input_read(file, strcmp(how, "bac") != 0, error);
    g_autoptr(NfcsecDocument) document = key ? await_document(key, how, error) : NULL;
    g_autoptr(NfcsecReading) reading = document ? read_chip(document, error) : NULL;
    if (!reading)
        return false;
    (common.json ? scan_print_json : scan_print)(document, reading);
    if (output && !scan_folder_fill(&folder, reading, error))
        return false;
    if (output && !nfcsec_reading_get_portrait(reading))
        note(_("No portrait is saved: the chip gave no image in a known format."));
    return judge(nfcsec_reading_get_verdict(reading), error);
}

const struct command command_document_read = {
    .name = "document read",
    .summary = N_("Read a passport or an identity card, and check its signature and its chip"),
    .options = {entries},
    .run = run,
};
