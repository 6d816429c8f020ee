#include "base/hex.h"
#include "cli/key-input.h"
#include "cli/keys.h"

#include <unistd.h>

enum {
    NEW_KEY_SIZE = 32
};

static JsonObject *describe_name(const char *name)
{
    JsonObject *object = json_object_new();
    if (name)
        json_object_set_string_member(object, "name", name);
    return object;
}

// People need no word of success, but a script that asks for JSON expects some.
static bool acknowledge(const char *name)
{
    g_autoptr(JsonObject) object = describe_name(name);
    if (common.json)
        print_json(object);
    return true;
}

static bool add(const char *name, GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client || !keys_check_name(client, name, error))
        return false;
    AUTO_SECRET *key = key_input_read(error);
    if (!key || !keys_store(client, name, secret_span(key), error))
        return false;
    // Whoever types blindly needs to know that all of it has arrived.
    if (isatty(STDIN_FILENO))
        note(_("Stored %zu octets as the key \"%s\"."), key->size, name);
    return acknowledge(name);
}

static bool generate(const char *name, GError **error)
{
    if (!name && keys_options_given())
        return BAD_USAGE(error, _("without a name nothing is stored; give one, or leave out "
                                  "--replace and --peer"));
    AUTO_SECRET *key = secret_new(NEW_KEY_SIZE);
    if (!keys_draw(key->data, key->size, error))
        return false;
    g_autoptr(NfcsecClient) client = name ? client_open(error) : NULL;
    if (name && !(client && keys_check_name(client, name, error) &&
                  keys_store(client, name, secret_span(key), error)))
        return false;

    AUTO_SECRET *text = secret_new(HEX_SIZE(key->size));
    hex_encode(secret_span(key), (char *)text->data);
    g_autoptr(JsonObject) object = describe_name(name);
    if (common.json)
        print_json_with_secret(object, "key", (const char *)text->data);
    else
        print_secret((const char *)text->data);
    if (print_check(error))
        return true;
    if (name)
        failure_add_hint(error, _("the key is stored, but cannot be shown again; run the command "
                                  "again with --replace"));
    return false;
}

static JsonObject *describe_key(NfcsecKeyInfo *key)
{
    JsonObject *object = describe_name(nfcsec_key_info_get_name(key));
    GBytes *peer = nfcsec_key_info_get_peer(key);
    json_object_set_int_member(object, "created", (int64_t)nfcsec_key_info_get_created(key));
    if (peer)
        json_set_hex(object, "peer", bytes_span(peer));
    else
        json_object_set_null_member(object, "peer");
    return object;
}

// The name comes last, because it may hold spaces.
static void print_key(NfcsecKeyInfo *key)
{
    g_autoptr(GDateTime) time = g_date_time_new_from_unix_local(
        (int64_t)MIN(nfcsec_key_info_get_created(key), (uint64_t)INT64_MAX));
    g_autofree char *created = time ? g_date_time_format(time, "%F %R") : g_strdup("- -");
    GBytes *peer = nfcsec_key_info_get_peer(key);
    g_autofree char *peer_text = peer ? hex_string(bytes_span(peer)) : g_strdup("-");
    print("%s  %-20s  %s", created, peer_text, nfcsec_key_info_get_name(key));
}

static bool list(const char *unused, GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    g_autoptr(GPtrArray) keys =
        client ? nfcsec_client_list_keys(client, interrupt_cancellable(), error) : NULL;
    if (!keys)
        return false;
    g_autoptr(JsonObject) object = json_object_new();
    JsonArray *array = json_add_array(object, "keys");
    for (unsigned i = 0; i < keys->len; i++)
        if (common.json)
            json_array_add_object_element(array, describe_key(keys->pdata[i]));
        else
            print_key(keys->pdata[i]);
    if (common.json)
        print_json(object);
    else if (keys->len == 0)
        note(_("You have no keys. \"nfcsecctl pair NAME\" makes one."));
    return true;
}

static bool remove_key(const char *name, GError **error)
{
    g_autoptr(NfcsecClient) client = keys_check_form(name, error) ? client_open(error) : NULL;
    if (client && nfcsec_client_remove_key(client, name, interrupt_cancellable(), error))
        return acknowledge(name);
    keys_explain_missing(name, error);
    return false;
}

const struct command command_key_add = {
    .name = "key add",
    .summary = N_("Store a key, read as hex from standard input"),
    .operand = OPERAND_NAME,
    .options = {keys_replace_entries, keys_peer_entries},
    .run = add,
};

const struct command command_key_generate = {
    .name = "key generate",
    .summary = N_("Print a new key; with a name, store it too"),
    .operand = OPERAND_OPTIONAL_NAME,
    .options = {keys_replace_entries, keys_peer_entries},
    .run = generate,
};

const struct command command_key_list = {
    .name = "key list",
    .summary = N_("List your keys"),
    .run = list,
};

const struct command command_key_remove = {
    .name = "key remove",
    .summary = N_("Delete one of your keys"),
    .operand = OPERAND_NAME,
    .run = remove_key,
};
