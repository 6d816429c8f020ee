#include "cli/describe.h"
#include "cli/holders.h"

static gboolean all;

static const GOptionEntry entries[] = {
    FLAG_OPTION("all", all, N_("End all of your sessions and documents")),
    G_OPTION_ENTRY_NULL,
};

// A list of at most one: none if it is closed already.
static GPtrArray *find(NfcsecClient *client, const char *typed, GError **error)
{
    g_autofree char *id = g_strstrip(g_strdup(typed));
    g_autoptr(GPtrArray) holders = holders_list(client);
    for (unsigned i = 0; i < holders->len; i++) {
        NfcsecObject *holder = holders->pdata[i];
        if (strcmp(describe_id(holder), id) != 0 && strcmp(nfcsec_object_get_path(holder), id) != 0)
            continue;
        GPtrArray *found = g_ptr_array_new_with_free_func(g_object_unref);
        if (holder_is_open(holder))
            g_ptr_array_add(found, g_object_ref(holder));
        return found;
    }
    failure_set(error, "invalid-argument",
                _("you have no session or document \"%.60s\"; \"nfcsecctl status\" shows their "
                  "numbers"),
                id);
    return NULL;
}

static bool end(void *holder, GError **error)
{
    return NFCSEC_IS_SESSION(holder)
               ? nfcsec_session_abort(holder, interrupt_cancellable(), error)
               : nfcsec_document_close(holder, interrupt_cancellable(), error);
}

static bool run(const char *id, GError **error)
{
    if (id ? all : !all)
        return BAD_USAGE(error,
                         _("give either a number that \"nfcsecctl status\" shows, or --all"));
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client)
        return false;
    g_autoptr(GPtrArray) holders = all ? holders_list_own(client) : find(client, id, error);
    if (!holders)
        return false;

    g_autoptr(JsonObject) json = json_object_new();
    JsonArray *closed = json_add_array(json, "closed");
    for (unsigned i = 0; i < holders->len; i++) {
        NfcsecObject *holder = holders->pdata[i];
        if (!end(holder, error))
            return false;
        json_array_add_string_element(closed, nfcsec_object_get_path(holder));
        note(NFCSEC_IS_SESSION(holder) ? _("Session %s is closed.") : _("Document %s is closed."),
             describe_id(holder));
    }
    if (holders->len == 0)
        note(_("There was nothing to close."));
    if (common.json)
        print_json(json);
    return true;
}

const struct command command_close = {
    .name = "close",
    .summary = N_("End a session or a document that was left open"),
    .operand = OPERAND_OPTIONAL_ID,
    .options = {entries},
    .run = run,
};
