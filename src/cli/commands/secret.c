#include "base/hex.h"
#include "cli/streams.h"
#include "cli/tap.h"
#include "crypto/digest.h"
#include "crypto/hkdf.h"

#include <openssl/evp.h>
#include <unistd.h>

enum {
    DEFAULT_LENGTH = 32,
    CHECK_SIZE = 4,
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

// The secret goes in too, or a short key could be found from it.
static char *make_check_value(struct span secret, struct span key, GError **error)
{
    static const char purpose[] = "nfcsec-check-1";
    uint8_t digest[SHA256_SIZE];
    if (digest_sha256(JOINED(SPAN(purpose, strlen(purpose)), secret, key), digest))
        return hex_string(SPAN(digest, CHECK_SIZE));
    failure_set(error, "failed", _("OpenSSL cannot do %s; check its configuration"), "SHA-256");
    return NULL;
}

// `check` is NULL for the bare secret.
static bool show(const struct tap *tap, struct span key, const char *check, GError **error)
{
    if (check)
        note(_("Check value of the derived key: %s (it differs if --label or --length does)"),
             check);
    if (raw)
        return output_write(&key, interrupt_cancellable(), error);
    AUTO_SECRET *text = secret_new(HEX_SIZE(key.size) + strlen("=="));
    if (base64)
        EVP_EncodeBlock(text->data, key.data, (int)key.size);
    else
        hex_encode(key, (char *)text->data);
    g_autoptr(JsonObject) object = tap_describe(tap);
    json_set_text_or_null(object, "check", check);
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
    if (!check_options(&length, error) || !output_check(error) ||
        !tap_wait(&tap, NFCSEC_SERVICE_SECRET, error))
        return false;
    tap_note_fingerprint(&tap);
    struct span secret = bytes_span(nfcsec_session_get_secret(tap.session));
    if (!length_option && !label)
        return show(&tap, secret, NULL, error);
    AUTO_SECRET *key = secret_new(length);
    if (!hkdf(secret, SPAN_EMPTY, label ? SPAN(label, strlen(label)) : SPAN_EMPTY, key->data,
              length))
        return REFUSE(error, "failed", _("OpenSSL cannot do %s; check its configuration"), "HKDF");
    g_autofree char *check = make_check_value(secret, secret_span(key), error);
    return check && show(&tap, secret_span(key), check, error);
}

const struct command command_secret = {
    .name = "secret",
    .summary = N_("Agree on a secret with the other device, and print it"),
    .options = {entries, tap_entries},
    .run = run,
};
