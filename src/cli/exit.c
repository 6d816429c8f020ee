#include "cli/exit.h"

#include "cli/failure.h"
#include "cli/output.h"

#include <glib/gi18n.h>
#include <nfcsec.h>
#include <stdlib.h>

static const struct {
    const char *token;
    int status;
} statuses[] = {
    {"invalid-argument", 2}, {"unsupported-suite", 2}, {"no-bus", 3},       {"no-daemon", 3},
    {"not-authorized", 4},   {"no-reader", 5},         {"timeout", 6},      {"peer-error", 7},
    {"protocol-error", 7},   {"link-lost", 8},         {"terminated", 8},   {"no-such-key", 9},
    {"key-exists", 10},      {"declined", 11},         {"io-error", 12},    {"access-denied", 13},
    {"not-authentic", 14},   {"not-trusted", 15},      {"file-exists", 10},
};

// The failures that mean the same in every command.
static void reword_common(GError **error)
{
    if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_NOT_AUTHORIZED)) {
        g_autofree char *text =
            g_strdup_printf(_("you may not do this; run \"sudo usermod -aG nfcsec %s\" and log in "
                              "again, or ask \"nfcsecctl doctor\""),
                            g_get_user_name());
        failure_reword_keeping_cause(error, text);
    } else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_NO_READER) &&
               strstr((*error)->message, "PC/SC readers cannot link")) {
        failure_reword(error, _("PC/SC readers cannot link with a peer; use a reader that libnfc "
                                "drives, such as a PN532"));
    } else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_NO_READER)) {
        failure_reword_keeping_cause(
            error, _("no reader works; plug one in, or ask \"nfcsecctl doctor\" for the fix"));
    } else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_STORAGE_ERROR) &&
               !speaks_english()) {
        failure_reword(error, _("the key's file is damaged or cannot be written; check the free "
                                "space, and see \"journalctl -u nfcsecd\""));
    }
}

int exit_report(GError **error)
{
    reword_common(error);
    note("%s: %s", failure_token(*error), (*error)->message);
    for (size_t i = 0; i < G_N_ELEMENTS(statuses); i++)
        if (failure_is(*error, statuses[i].token))
            return statuses[i].status;
    return EXIT_FAILURE;
}
