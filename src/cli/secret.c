#include "base/hex.h"
#include "cli/hkdf.h"
#include "cli/streams.h"
#include "cli/tap.h"

#include <openssl/evp.h>
#include <unistd.h>

enum {
    DEFAULT_LENGTH = 32
};

static gboolean base64, raw;
static char *length_option, *label;

static const GOptionEntry entries[] = {
    FLAG_OPTION("base64", base64, N_("Print base64 in place of hex")),
    FLAG_OPTION("raw", raw, N_("Write the bare octets")),
    TEXT_OPTION("length", length_option, N_("Derive a key of N octets with HKDF-SHA256"), "N"),
    TEXT_OPTION("label", label, N_("Derive a key for this purpose; 32 octets by default"), "TEXT"),
    G_OPTION_ENTRY_NULL,
};

static bool check_options(unsigned *length, GError **error)
{
    if (raw && (base64 || common.json))
        return BAD_USAGE(error, _("--raw goes with neither --base64 nor --json; choose one"));
    if (raw && isatty(STDOUT_FILENO))
        return BAD_USAGE(error, _("--raw would garble the terminal; redirect standard output"));
    if (label && strlen(label) > HKDF_INFO_MAX)
        return BAD_USAGE(error, _("the label has more than %d octets; shorten it"), HKDF_INFO_MAX);
    return !length_option ||
           option_number("--length", length_option, 1, HKDF_OUTPUT_MAX, length, error);
}

static bool show(const struct tap *tap, struct span key, GError **error)
{
    if (raw)
        return output_write(&key, interrupt_cancellable(), error);
    AUTO_SECRET *text = secret_new(HEX_SIZE(key.size) + strlen("=="));
    if (base64)
        EVP_EncodeBlock(text->data, key.data, (int)key.size);
    else
        hex_encode(key, (char *)text->data);
    g_autoptr(JsonObject) object = tap_describe(tap);
    if (common.json)
        print_json_with_secret(object, "secret", (const char *)text->data);
    else
        print_secret((const char *)text->data);
    return true;
}

static bool run(const char *unused, GError **error)
{
    AUTO_TAP tap = {0};
    unsigned length = DEFAULT_LENGTH;
    if (!check_options(&length, error) || !tap_wait(&tap, NFCSEC_SERVICE_SECRET, error))
        return false;
    tap_note_fingerprint(&tap);
    struct span secret = bytes_span(nfcsec_session_get_secret(tap.session));
    if (!length_option && !label)
        return show(&tap, secret, error);
    AUTO_SECRET *key =
        hkdf(secret, SPAN_EMPTY, label ? SPAN(label, strlen(label)) : SPAN_EMPTY, length, error);
    return key && show(&tap, secret_span(key), error);
}

const struct command command_secret = {
    .name = "secret",
    .summary = N_("Agree on a secret with the other device, and print it"),
    .options = {entries, tap_entries},
    .run = run,
};
