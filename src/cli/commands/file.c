// "send" and "receive". The exchange is the library's, and is in docs/files.md.
#include "cli/file-progress.h"
#include "cli/streams.h"
#include "cli/tap.h"

#include <signal.h>

static char *output, *max_size_option;

static const GOptionEntry receive_entries[] = {
    TEXT_OPTION("output", output, N_("Save the file here; by default in the current folder"),
                "FOLDER"),
    TEXT_OPTION("max-size", max_size_option, N_("Refuse a file of more octets, such as 500k or 2M"),
                "N"),
    G_OPTION_ENTRY_NULL,
};

static bool read_max_size(const char *text, guint64 *octets, GError **error)
{
    static const struct {
        const char *name;
        guint64 factor;
    } units[] = {
        {"", 1},         {"k", 1000},       {"kB", 1000},       {"M", 1000000},
        {"MB", 1000000}, {"G", 1000000000}, {"GB", 1000000000},
    };
    g_autofree char *digits = g_strstrip(g_strdup(text));
    size_t count = strspn(digits, G_CSET_DIGITS);
    g_autofree char *unit = g_strchug(g_strdup(digits + count));
    digits[count] = '\0';
    for (size_t i = 0; i < G_N_ELEMENTS(units); i++)
        if (g_ascii_strcasecmp(unit, units[i].name) == 0 &&
            g_ascii_string_to_unsigned(digits, 10, 0, G_MAXUINT64, octets, NULL) &&
            g_uint64_checked_mul(octets, *octets, units[i].factor))
            return true;
    return BAD_USAGE(error,
                     _("--max-size takes a whole number of octets, such as 120000, 500k or 2M; not "
                       "\"%.40s\""),
                     text);
}

static void print_as_json(const struct tap *tap, NfcsecFileTransfer *transfer)
{
    g_autoptr(JsonObject) object = tap_describe(tap);
    g_autofree char *path = g_utf8_make_valid(nfcsec_file_transfer_get_path(transfer), -1);
    json_object_set_string_member(object, "name", nfcsec_file_transfer_get_name(transfer));
    json_object_set_string_member(object, "path", path);
    json_object_set_int_member(object, "size", (int64_t)nfcsec_file_transfer_get_size(transfer));
    json_object_set_int_member(object, "resumed",
                               (int64_t)nfcsec_file_transfer_get_resumed(transfer));
    json_object_set_string_member(object, "sha256", nfcsec_file_transfer_get_sha256(transfer));
    print_json(object);
}

static bool tap_and_transfer(NfcsecFileTransfer *transfer, bool sending, GError **error)
{
    AUTO_TAP tap = {.counterpart = sending ? "receive" : "send FILE"};
    if (!tap_wait(&tap, NFCSEC_SERVICE_CHANNEL, error))
        return false;
    tap_note_fingerprint(&tap);
    if (!file_progress_run(transfer, sending, tap.session, error))
        return false;
    note("%s", sending ? _("The other device has checked and saved the file.")
                       : _("The file is checked and saved."));
    if (common.json)
        print_as_json(&tap, transfer);
    else if (!sending)
        print("%s", nfcsec_file_transfer_get_path(transfer));
    return true;
}

static bool run_send(const char *path, GError **error)
{
    g_autoptr(NfcsecFileTransfer) transfer = nfcsec_file_transfer_new_send(path, error);
    return transfer && (!common.json || output_check(error)) &&
           tap_and_transfer(transfer, true, error);
}

static bool run_receive(const char *unused, GError **error)
{
    // Past "ulimit -f" a write then fails like any other, and the peer is told.
    signal(SIGXFSZ, SIG_IGN);
    guint64 max_size = G_MAXUINT64;
    if ((max_size_option && !read_max_size(max_size_option, &max_size, error)) ||
        !output_check(error))
        return false;
    g_autoptr(NfcsecFileTransfer) transfer =
        nfcsec_file_transfer_new_receive(output ? output : ".", error);
    if (!transfer)
        return false;
    nfcsec_file_transfer_set_max_size(transfer, max_size);
    if (tap_and_transfer(transfer, false, error))
        return true;
    if (failure_is(*error, "declined"))
        failure_add_hint(error, "--max-size");
    return false;
}

const struct command command_send = {
    .name = "send",
    .summary = N_("Send a file to a device that runs \"receive\"; goes on after a cut"),
    .operand = OPERAND_FILE,
    .options = {tap_entries},
    .run = run_send,
};

const struct command command_receive = {
    .name = "receive",
    .summary = N_("Save the file from a device that runs \"send\""),
    .options = {receive_entries, tap_entries},
    .run = run_receive,
};
