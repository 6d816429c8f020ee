#include "document/document.h"

const char *exported_mrz(struct desk desk)
{
    g_autofree char *escaped = g_strescape(desk_mrz(desk), NULL);
    return text("'mrz': <'%s'>", escaped);
}

void assert_on_air(struct desk desk, const char *expression)
{
    g_auto(GStrv) lines = sim_trace(desk.sim, "apdu reader=1 ");
    g_autofree char *trace = g_strjoinv("\n", lines);
    ck_assert_msg(g_regex_match_simple(expression, trace, G_REGEX_MULTILINE, 0),
                  "nothing like %s was on the air", expression);
}

struct call *start_open(struct client *client, const char *options)
{
    return call(client, MANAGER, "Manager.OpenDocument", "(%@a{sv},)", options_value(options));
}

struct document document_of(struct client *client, struct call *call)
{
    GVariant *reply = succeeds(call);
    return (struct document){client, string_of(child(reply, 0)), child(reply, 1)};
}

struct document open_document(struct desk desk, const char *options)
{
    return document_of(desk.client, start_open(desk.client, options));
}

void assert_access(struct document document, const char *expected)
{
    ck_assert_str_eq(text("%s %s", string_of(entry(document.info, "access", "s")),
                          string_of(entry(document.info, "cipher", "s"))),
                     expected);
}

struct call *start_read(struct document document, const char *name)
{
    return call(document.client, document.path, "Document.ReadFile", "(%s,)", name);
}

struct span read_content(struct document document, const char *name)
{
    return octets_of(child(succeeds(start_read(document, name)), 0));
}

struct call *start_transmit(struct document document, struct span command)
{
    return call(document.client, document.path, "Document.Transmit", "(%@ay,)",
                octets_value(command));
}

const char *transmit(struct document document, struct span command)
{
    return hex(octets_of(child(succeeds(start_transmit(document, command)), 0)));
}

GVariant *verify(struct document document)
{
    return child(succeeds(call(document.client, document.path, "Document.Verify", "()")), 0);
}

bool report_says(GVariant *report, const char *key)
{
    return g_variant_get_boolean(entry(report, key, "b"));
}

bool report_vouches_for(GVariant *report, const char *group)
{
    gboolean vouched;
    ck_assert_msg(g_variant_lookup(entry(report, "groups", "a{sb}"), group, "b", &vouched),
                  "the report does not mention %s", group);
    return vouched;
}

struct span assert_reads_genuine_data(struct document document)
{
    read_content(document, "DG1");
    struct span dg2 = read_content(document, "DG2");
    GVariant *report = verify(document);
    ck_assert_str_eq(string_of(entry(report, "problem", "s")), "");
    ck_assert(report_says(report, "signature-valid") && report_says(report, "trusted"));
    ck_assert(report_vouches_for(report, "DG1") && report_vouches_for(report, "DG2"));
    return dg2;
}

struct call *start_chip_check(struct document document)
{
    return call(document.client, document.path, "Document.AuthenticateChip", "(%@a{sv},)",
                options_value(""));
}

GVariant *assert_chip(struct document document, const char *expected)
{
    GVariant *result = child(succeeds(start_chip_check(document)), 0);
    ck_assert_str_eq(text("%s %s", string_of(entry(result, "chip", "s")),
                          string_of(entry(result, "method", "s"))),
                     expected);
    return result;
}

void close_document(struct document document)
{
    succeeds(call(document.client, document.path, "Document.Close", "()"));
}

void assert_document_closes(struct document document, const char *reason)
{
    await_property(document.client, document.path, "Document.State", "closed");
    ck_assert_str_eq(string_property(document.client, document.path, "Document.CloseReason"),
                     reason);
    fails(start_read(document, "DG1"), reason);
}
