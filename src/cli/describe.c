#include "cli/describe.h"

const char *describe_kind(NfcsecObject *object)
{
    return NFCSEC_IS_READER(object) ? "reader" : NFCSEC_IS_SESSION(object) ? "session" : NULL;
}

static void set_text_or_null(JsonObject *json, const char *member, const char *text)
{
    json_object_set_string_member(json, member, text && *text ? text : NULL);
}

static void set_number_or_null(JsonObject *json, const char *member, uint32_t number, uint32_t none)
{
    if (number == none)
        json_object_set_null_member(json, member);
    else
        json_object_set_int_member(json, member, number);
}

static void add_reader(JsonObject *json, NfcsecReader *reader)
{
    set_text_or_null(json, "device", nfcsec_reader_get_device(reader));
    set_text_or_null(json, "name", nfcsec_reader_get_name(reader));
    set_text_or_null(json, "state", nfcsec_reader_get_state(reader));
    set_text_or_null(json, "role", nfcsec_reader_get_role(reader));
    set_text_or_null(json, "problem", nfcsec_reader_get_problem(reader));
}

static void add_session(JsonObject *json, NfcsecSession *session)
{
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(session);
    set_text_or_null(json, "reader", nfcsec_session_get_reader_path(session));
    json_set_hex(json, "peer", bytes_span(peer));
    set_text_or_null(json, "state", nfcsec_session_get_state(session));
    set_text_or_null(json, "service", nfcsec_session_get_service(session));
    set_number_or_null(json, "suite", nfcsec_session_get_suite(session), 0);
    set_number_or_null(json, "owner", nfcsec_session_get_owner(session), UINT32_MAX);
    set_text_or_null(json, "close_reason", nfcsec_session_get_close_reason(session));
}

JsonObject *describe_as_json(NfcsecObject *object)
{
    JsonObject *json = json_object_new();
    json_object_set_string_member(json, "path", nfcsec_object_get_path(object));
    if (NFCSEC_IS_READER(object))
        add_reader(json, NFCSEC_READER(object));
    else
        add_session(json, NFCSEC_SESSION(object));
    return json;
}

static void append_detail(GString *text, const char *detail)
{
    if (*detail)
        g_string_append_printf(text, " (%s)", detail);
}

static void append_reader(GString *text, NfcsecReader *reader)
{
    g_string_append_printf(text, _("Reader %s: %s"), nfcsec_reader_get_device(reader),
                           nfcsec_reader_get_state(reader));
    append_detail(text, nfcsec_reader_get_role(reader));
    append_detail(text, nfcsec_reader_get_problem(reader));
}

static void append_session(GString *text, NfcsecSession *session)
{
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(session);
    g_autofree char *nfcid3 = hex_string(bytes_span(peer));
    const char *path = nfcsec_object_get_path(NFCSEC_OBJECT(session)), *cut = strrchr(path, '_');
    const char *number = cut ? cut + 1 : path;
    g_string_append_printf(text, _("Session %s with peer %s: %s"), number, nfcid3,
                           nfcsec_session_get_state(session));
    append_detail(text, nfcsec_session_get_close_reason(session));
    if (nfcsec_session_get_suite(session) != 0)
        g_string_append_printf(
            text, _(", service %s, suite %u, user %u"), nfcsec_session_get_service(session),
            nfcsec_session_get_suite(session), nfcsec_session_get_owner(session));
}

char *describe_as_text(NfcsecObject *object)
{
    GString *text = g_string_new("");
    if (NFCSEC_IS_READER(object))
        append_reader(text, NFCSEC_READER(object));
    else
        append_session(text, NFCSEC_SESSION(object));
    return g_string_free(text, false);
}
