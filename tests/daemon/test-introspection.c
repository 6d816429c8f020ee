// The documented XML and the running daemon describe the same interfaces.
#include "support/session.h"

static const char *describe_arguments(GDBusArgInfo **arguments)
{
    const char *list = "";
    for (; arguments && *arguments; arguments++)
        list = text("%s %s:%s", list, (*arguments)->signature,
                    (*arguments)->name ? (*arguments)->name : "(unnamed)");
    return list;
}

static void add_line(GPtrArray *lines, const char *line)
{
    g_ptr_array_add(lines, (void *)line);
}

// One line for each member.
static GPtrArray *describe(const char *xml, const char *name)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GDBusNodeInfo) node = g_dbus_node_info_new_for_xml(xml, &error);
    ck_assert_msg(node, "%s", error->message);
    GDBusInterfaceInfo *interface = g_dbus_node_info_lookup_interface(node, name);
    ck_assert_msg(interface, "no interface %s", name);

    GPtrArray *lines = KEEP(g_ptr_array_new(), g_ptr_array_unref);
    for (GDBusMethodInfo **method = interface->methods; method && *method; method++)
        add_line(lines,
                 text("method %s%s ->%s", (*method)->name, describe_arguments((*method)->in_args),
                      describe_arguments((*method)->out_args)));
    for (GDBusSignalInfo **signal = interface->signals; signal && *signal; signal++)
        add_line(lines, text("signal %s%s", (*signal)->name, describe_arguments((*signal)->args)));
    for (GDBusPropertyInfo **each = interface->properties; each && *each; each++)
        add_line(lines, text("property %s %s access %d", (*each)->name, (*each)->signature,
                             (*each)->flags));
    ck_assert_uint_gt(lines->len, 0);
    return lines;
}

static void assert_all_in(const GPtrArray *lines, GPtrArray *others, const char *complaint)
{
    for (unsigned i = 0; i < lines->len; i++)
        ck_assert_msg(g_ptr_array_find_with_equal_func(others, lines->pdata[i], g_str_equal, NULL),
                      "%s: %s", complaint, (const char *)lines->pdata[i]);
}

static void assert_documented(struct client *client, const char *path, const char *interface)
{
    const char *name = text(BUS_NAME ".%s", interface);
    const char *live = string_of(child(
        succeeds(call(client, path, "org.freedesktop.DBus.Introspectable.Introspect", "()")), 0));
    GPtrArray *served = describe(live, name);
    GPtrArray *documented =
        describe((const char *)read_file(text(DBUS_DIRECTORY "/%s.xml", name)).data, name);
    assert_all_in(served, documented, "served but not documented");
    assert_all_in(documented, served, "documented but not served");

    g_autoptr(GDBusNodeInfo) node = g_dbus_node_info_new_for_xml(live, NULL);
    for (GDBusInterfaceInfo **each = node->interfaces; *each; each++)
        if (!g_str_has_prefix((*each)->name, "org.freedesktop.DBus."))
            ck_assert_str_eq((*each)->name, name);
}

START_TEST(xml_matches_the_daemon)
{
    struct client *client = pair_start().a->client;
    const char *session = await_object(client, "Session.State", "idle");
    assert_documented(client, MANAGER, "Manager");
    assert_documented(client, string_property(client, session, "Session.Reader"), "Reader");
    assert_documented(client, session, "Session");
}
END_TEST

START_TEST(xml_matches_a_document)
{
    const char *exported = new_directory();
    struct sim *sim = field_new(1, ARGV("--passport", "--passport-export", exported));
    struct client *client = device_start(sim, 1, "auto", NULL)->client;
    GVariant *opened = succeeds(call(client, MANAGER, "Manager.OpenDocument", "({'can': <%s>},)",
                                     read_file(text("%s/can.txt", exported)).data));
    assert_documented(client, string_of(child(opened, 0)), "Document");
}
END_TEST

START_TEST(manager_tells_its_version_and_suites)
{
    struct client *client = device_start_alone()->client;
    ck_assert_str_eq(string_property(client, MANAGER, "Manager.Version"), NFCSEC_VERSION);
    ck_assert_str_eq(hex(octets_of(property(client, MANAGER, "Manager.Suites"))),
                     has_suite(client, 1) ? "010204" : "0204");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("introspection");
    ADD_TEST(suite, xml_matches_the_daemon);
    ADD_TEST(suite, xml_matches_a_document);
    ADD_TEST(suite, manager_tells_its_version_and_suites);
    return suite;
}
