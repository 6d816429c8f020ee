#include "cli/keys.h"

#include "base/hex.h"
#include "base/text.h"
#include "crypto/random.h"

enum {
    KEY_NAME_MAX = 128,
    NFCID3_SIZE = 10,
};

static gboolean replace;
static char *peer_option;

const GOptionEntry keys_replace_entries[] = {
    FLAG_OPTION("replace", replace, N_("Replace a key of the same name")),
    G_OPTION_ENTRY_NULL,
};

const GOptionEntry keys_peer_entries[] = {
    TEXT_OPTION("peer", peer_option, N_("Make it the key for the peer with this fixed NFCID3"),
                "HEX"),
    G_OPTION_ENTRY_NULL,
};

bool keys_options_given(void)
{
    return replace || peer_option;
}

bool keys_replace_wanted(void)
{
    return replace;
}

bool keys_draw(uint8_t *octets, size_t size, GError **error)
{
    return random_fill(&random_system, octets, size) ||
           REFUSE(error, "failed", _("OpenSSL has no randomness; check its configuration"));
}

static NfcsecOptions *make_options(GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_replace(options, replace);
    if (peer_option) {
        AUTO_SECRET *peer = hex_decode(peer_option);
        if (!peer || peer->size != NFCID3_SIZE) {
            failure_set(error, "invalid-argument",
                        _("--peer takes the %d hex digits of an NFCID3, as \"nfcsecctl status\" "
                          "shows them"),
                        2 * NFCID3_SIZE);
            return NULL;
        }
        g_autoptr(GBytes) bytes = g_bytes_new(peer->data, peer->size);
        nfcsec_options_set_peer(options, bytes);
    }
    return g_steal_pointer(&options);
}

// The rules of AddKey. They are checked here too, so that the refusal is in the user's language.
static bool is_fit_name(const char *name)
{
    size_t length = strlen(name);
    return length > 0 && length <= KEY_NAME_MAX && text_is_visible(name) && !strchr(name, '/') &&
           !strchr(". ", name[0]) && name[length - 1] != ' ';
}

bool keys_check_form(const char *name, GError **error)
{
    return is_fit_name(name) ||
           BAD_USAGE(error,
                     _("a key's name is 1 to %d octets of printable text, without a slash, a "
                       "dot at the start or a space at either end; choose another"),
                     KEY_NAME_MAX);
}

void keys_explain_missing(const char *name, GError **error)
{
    if (failure_is(*error, "no-such-key"))
        failure_reword(error,
                       _("you have no key named \"%s\"; \"nfcsecctl key list\" shows yours, and "
                         "\"nfcsecctl pair NAME\" makes one"),
                       name);
}

static bool refuse_taken_name(const char *name, GError **error)
{
    return REFUSE(error, "key-exists",
                  _("you have a key named \"%s\"; choose another name, or add --replace"), name);
}

void keys_explain_taken(const char *name, GError **error)
{
    if (!failure_is(*error, "key-exists"))
        return;
    g_clear_error(error);
    refuse_taken_name(name, error);
}

bool keys_check_name(NfcsecClient *client, const char *name, GError **error)
{
    g_autoptr(NfcsecOptions) options = keys_check_form(name, error) ? make_options(error) : NULL;
    g_autoptr(GPtrArray) keys =
        options ? nfcsec_client_list_keys(client, interrupt_cancellable(), error) : NULL;
    for (unsigned i = 0; keys && !replace && i < keys->len; i++)
        if (text_is_equivalent(nfcsec_key_info_get_name(keys->pdata[i]), name))
            return refuse_taken_name(name, error);
    return keys != NULL;
}

bool keys_store(NfcsecClient *client, const char *name, struct span key, GError **error)
{
    g_autoptr(NfcsecOptions) options = make_options(error);
    g_autoptr(GBytes) bytes = nfcsec_bytes_new_wiped(key.data, key.size);
    if (options &&
        nfcsec_client_add_key(client, name, bytes, options, interrupt_cancellable(), error))
        return true;
    keys_explain_taken(name, error);
    return false;
}
