#include "cli/describe.h"

static void add_objects(JsonObject *json, const char *member, const GPtrArray *objects)
{
    JsonArray *array = json_add_array(json, member);
    for (unsigned i = 0; i < objects->len; i++)
        json_array_add_object_element(array, describe_as_json(objects->pdata[i]));
}

// A peer that is there has exactly one session that is not closed.
static void add_peers(JsonObject *json, const GPtrArray *sessions)
{
    JsonArray *peers = json_add_array(json, "peers");
    for (unsigned i = 0; i < sessions->len; i++) {
        NfcsecSession *session = sessions->pdata[i];
        if (strcmp(nfcsec_session_get_state(session), "closed") == 0)
            continue;
        g_autoptr(GBytes) nfcid3 = nfcsec_session_dup_peer(session);
        JsonObject *peer = json_object_new();
        json_set_hex(peer, "peer", bytes_span(nfcid3));
        json_object_set_string_member(peer, "reader", nfcsec_session_get_reader_path(session));
        json_array_add_object_element(peers, peer);
    }
}

static void print_objects(const GPtrArray *objects, const char *if_none)
{
    for (unsigned i = 0; i < objects->len; i++) {
        g_autofree char *text = describe_as_text(objects->pdata[i]);
        print("%s", text);
        g_autofree char *speeds =
            NFCSEC_IS_READER(objects->pdata[i]) ? describe_speeds(objects->pdata[i]) : NULL;
        if (speeds && *speeds)
            print("  %s", speeds);
    }
    if (objects->len == 0 && if_none)
        print("%s", if_none);
}

static bool run(const char *unused, GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client)
        return false;
    g_autoptr(GPtrArray) readers = nfcsec_client_list_readers(client);
    g_autoptr(GPtrArray) sessions = nfcsec_client_list_sessions(client);
    g_autoptr(GPtrArray) documents = nfcsec_client_list_documents(client);
    const char *version = nfcsec_client_get_version(client);
    size_t count;
    g_autofree uint8_t *suites = nfcsec_client_dup_suites(client, &count);

    g_autoptr(JsonObject) json = json_object_new();
    g_autofree char *suites_text = describe_suites(client);
    json_object_set_string_member(json, "version", version);
    JsonArray *suites_json = json_add_array(json, "suites");
    for (size_t i = 0; i < count; i++)
        json_array_add_int_element(suites_json, suites[i]);
    if (common.json) {
        add_objects(json, "readers", readers);
        add_peers(json, sessions);
        add_objects(json, "sessions", sessions);
        add_objects(json, "documents", documents);
        print_json(json);
    } else {
        print(_("nfcsecd %s, with the suites %s"), version ? version : "?", suites_text);
        print_objects(readers, _("No reader; \"nfcsecctl doctor\" looks for the cause."));
        print_objects(sessions, _("No peer and no session."));
        print_objects(documents, NULL);
    }
    return true;
}

const struct command command_status = {
    .name = "status",
    .summary = N_("Show readers, peers, sessions and documents"),
    .run = run,
};
