#include "cli/describe.h"

#include "base/hex.h"

const char *describe_kind(NfcsecObject *object)
{
    if (NFCSEC_IS_DOCUMENT(object))
        return "document";
    return NFCSEC_IS_READER(object) ? "reader" : NFCSEC_IS_SESSION(object) ? "session" : NULL;
}

static void add_reader(JsonObject *json, NfcsecReader *reader)
{
    json_set_text_or_null(json, "device", nfcsec_reader_get_device(reader));
    json_set_text_or_null(json, "name", nfcsec_reader_get_name(reader));
    json_set_text_or_null(json, "state", nfcsec_reader_get_state(reader));
    json_set_text_or_null(json, "role", nfcsec_reader_get_role(reader));
    json_set_text_or_null(json, "problem", nfcsec_reader_get_problem(reader));
    json_set_text_or_null(json, "problem_token", nfcsec_reader_get_problem_token(reader));
    json_set_number_or_null(json, "serial_speed", nfcsec_reader_get_serial_speed(reader), 0);
    json_set_number_or_null(json, "bitrate", nfcsec_reader_get_bitrate(reader), 0);
    json_object_set_int_member(json, "fallbacks", nfcsec_reader_get_fallbacks(reader));
}

static void add_session(JsonObject *json, NfcsecSession *session)
{
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(session);
    json_set_text_or_null(json, "reader", nfcsec_session_get_reader_path(session));
    json_set_hex(json, "peer", bytes_span(peer));
    json_set_text_or_null(json, "state", nfcsec_session_get_state(session));
    json_set_text_or_null(json, "service", nfcsec_session_get_service(session));
    json_set_number_or_null(json, "suite", nfcsec_session_get_suite(session), 0);
    json_set_number_or_null(json, "owner", nfcsec_session_get_owner(session), UINT32_MAX);
    json_set_text_or_null(json, "close_reason", nfcsec_session_get_close_reason(session));
    json_set_number_or_null(json, "frame_size", nfcsec_session_get_frame_size(session), 0);
}

static void add_document(JsonObject *json, NfcsecDocument *document)
{
    json_set_text_or_null(json, "reader", nfcsec_document_get_reader_path(document));
    json_set_text_or_null(json, "state", nfcsec_document_get_state(document));
    json_set_number_or_null(json, "owner", nfcsec_document_get_owner(document), UINT32_MAX);
    json_set_text_or_null(json, "close_reason", nfcsec_document_get_close_reason(document));
}

JsonObject *describe_as_json(NfcsecObject *object)
{
    JsonObject *json = json_object_new();
    json_object_set_string_member(json, "path", nfcsec_object_get_path(object));
    if (NFCSEC_IS_READER(object))
        add_reader(json, NFCSEC_READER(object));
    else if (NFCSEC_IS_DOCUMENT(object))
        add_document(json, NFCSEC_DOCUMENT(object));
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

const char *describe_id(void *object)
{
    const char *path = nfcsec_object_get_path(object), *cut = strrchr(path, '_');
    return cut ? cut + 1 : path;
}

static void append_document(GString *text, NfcsecDocument *document)
{
    g_string_append_printf(text, _("Document %s of user %u: %s"), describe_id(document),
                           nfcsec_document_get_owner(document),
                           nfcsec_document_get_state(document));
    append_detail(text, nfcsec_document_get_close_reason(document));
}

static void append_session(GString *text, NfcsecSession *session)
{
    g_autoptr(GBytes) peer = nfcsec_session_dup_peer(session);
    g_autofree char *nfcid3 = hex_string(bytes_span(peer));
    g_string_append_printf(text, _("Session %s with peer %s: %s"), describe_id(session), nfcid3,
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
    else if (NFCSEC_IS_DOCUMENT(object))
        append_document(text, NFCSEC_DOCUMENT(object));
    else
        append_session(text, NFCSEC_SESSION(object));
    return g_string_free(text, false);
}

char *describe_speeds(NfcsecReader *reader)
{
    unsigned baud = nfcsec_reader_get_serial_speed(reader);
    unsigned kbit = nfcsec_reader_get_bitrate(reader);
    unsigned fallbacks = nfcsec_reader_get_fallbacks(reader);
    GString *text = g_string_new("");
    if (baud > 0)
        g_string_append_printf(text, _("serial line %u baud"), baud);
    if (kbit > 0) {
        g_string_append(text, text->len > 0 ? ", " : "");
        g_string_append_printf(text, _("air %u kbit/s"), kbit);
    }
    if (fallbacks > 0) {
        g_string_append(text, text->len > 0 ? ", " : "");
        g_string_append_printf(text, _("fallbacks %u"), fallbacks);
    }
    return g_string_free(text, false);
}

char *describe_suites(NfcsecClient *client)
{
    size_t count;
    g_autofree uint8_t *suites = nfcsec_client_dup_suites(client, &count);
    GString *text = g_string_new("");
    for (size_t i = 0; i < count; i++)
        g_string_append_printf(text, "%s%u", i > 0 ? ", " : "", suites[i]);
    return g_string_free(text, false);
}
