// A command of nfcsecctl. Each has its own file in commands/, and a line in the table in main.c.
#pragma once

#include "base/span.h"
#include "cli/failure.h"
#include "cli/interrupt.h"
#include "cli/options.h"
#include "cli/output.h"

#include <glib/gi18n.h>
#include <nfcsec.h>

enum operand {
    OPERAND_NONE,
    OPERAND_NAME,
    OPERAND_OPTIONAL_NAME,
    OPERAND_OPTIONAL_ID,
    OPERAND_FILE,
    OPERAND_COMMAND,
};

struct command {
    const char *name; // one word, or two
    const char *summary;
    enum operand operand;
    const GOptionEntry *options[2]; // either may be NULL
    bool (*run)(const char *name, GError **error);
    bool (*run_with_words)(char **words, GError **error); // in its place, for OPERAND_COMMAND
};

extern const struct command command_status, command_monitor, command_secret, command_pipe,
    command_send, command_receive, command_listen, command_pair, command_key_add,
    command_key_generate, command_key_list, command_key_remove, command_document_read,
    command_close, command_doctor;

static inline struct span bytes_span(GBytes *bytes)
{
    size_t size;
    const void *data = g_bytes_get_data(bytes, &size);
    return SPAN(data, size);
}
