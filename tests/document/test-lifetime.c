// How a document begins and ends, whose it is, and how it shares the reader with NFC-SEC.
#include "document/document.h"

#include <unistd.h>

static struct call *start_waiting(struct desk desk, struct client *client, const char *options)
{
    sim_do(desk.sim, "remove-card");
    struct call *open = start_open(client, options);
    client_settle(client);
    ck_assert_ptr_null(open->reply);
    return open;
}

START_TEST(close_frees_the_reader)
{
    struct desk desk = desk_start("");
    const char *reader = device_reader(desk.device);
    struct document document = open_document(desk, BY_MRZ);
    await_property(desk.client, reader, "Reader.State", "document");
    ck_assert_str_eq(string_property(desk.client, document.path, "Document.Reader"), reader);
    close_document(document);
    assert_document_closes(document, "terminated");
    close_document(document);
    await_property(desk.client, reader, "Reader.State", "searching");
    ck_assert_str_ne(open_document(desk, BY_MRZ).path, document.path);
}
END_TEST

START_TEST(close_ends_a_running_read)
{
    struct desk desk = desk_start("--realtime --quirk large-file");
    struct document document = open_document(desk, BY_MRZ);
    struct call *running = start_read(document, "DG2"), *queued = start_read(document, "DG1");
    await_signal(desk.client, document.path, "Document.Progress", 0);
    close_document(document);
    fails(running, "terminated");
    fails(queued, "terminated");
    read_content(open_document(desk, BY_MRZ), "COM");
}
END_TEST

START_TEST(card_leaves_in_mid_read)
{
    struct desk desk = desk_start("");
    struct document document = open_document(desk, BY_MRZ);
    sim_do(desk.sim, "remove-card after 4");
    fails(start_read(document, "DG2"), "link-lost");
    assert_document_closes(document, "link-lost");
    sim_do(desk.sim, "insert-card");
    assert_reads_genuine_data(open_document(desk, BY_MRZ));
}
END_TEST

START_TEST(card_leaves_while_idle)
{
    struct desk desk = desk_start(_i == 0 ? "" : "--quirk type-b");
    struct document document = open_document(desk, BY_MRZ);
    sim_do(desk.sim, "remove-card");
    assert_document_closes(document, "link-lost");
}
END_TEST

START_TEST(card_leaves_during_pace)
{
    struct desk desk = desk_start("");
    sim_do(desk.sim, "remove-card after 7");
    fails(start_open(desk.client, BY_MRZ), "link-lost");
    sim_do(desk.sim, "insert-card");
    read_content(open_document(desk, BY_MRZ), "DG1");
}
END_TEST

START_TEST(reader_is_unplugged)
{
    struct desk desk = desk_start("");
    struct document document = open_document(desk, BY_MRZ);
    sim_do(desk.sim, "unplug 1");
    fails(start_read(document, "DG2"), "link-lost");
    assert_document_closes(document, "link-lost");
}
END_TEST

START_TEST(waiting_ends_by_timeout_cancel_or_card)
{
    struct desk desk = desk_start("");
    struct call *cancelled = start_waiting(desk, desk.client, BY_MRZ ", 'cancel-id': <'mine'>");
    succeeds(call(desk.client, MANAGER, "Manager.Cancel", "('mine',)"));
    fails(cancelled, "cancelled");
    fails(start_open(desk.client, BY_MRZ ", 'timeout': <uint32 100>"), "timeout");
    fails(start_open(desk.client, BY_MRZ ", " NO_WAIT), "timeout");
    struct client *leaver = client_new(desk.device->address);
    start_waiting(desk, leaver, BY_MRZ);
    client_leave(leaver);

    struct call *patient = start_waiting(desk, desk.client, BY_CAN);
    sim_do(desk.sim, "insert-card");
    read_content(document_of(desk.client, patient), "DG1");
    ck_assert_uint_eq(list_objects(desk.client, "Document")->len, 1);
}
END_TEST

START_TEST(cancel_comes_while_the_chip_computes)
{
    struct desk desk = desk_start("--quirk slow,bac-only");
    struct call *open = start_open(desk.client, BY_MRZ ", 'cancel-id': <'mine'>");
    const unsigned apdus_of_bac = 5;
    WAIT_UNTIL(sim_count(desk.sim, "apdus") >= apdus_of_bac, "EXTERNAL AUTHENTICATE");
    succeeds(call(desk.client, MANAGER, "Manager.Cancel", "('mine',)"));
    fails(open, "cancelled");
    await_property(desk.client, device_reader(desk.device), "Reader.State", "searching");
    ck_assert_uint_eq(list_objects(desk.client, "Document")->len, 0);
}
END_TEST

START_TEST(it_outlives_its_connection_unless_bound)
{
    struct desk desk = desk_start("");
    bool bound = _i == 1;
    struct client *creator = client_new(desk.device->address);
    const char *options = text(BY_MRZ ", 'bind-to-connection': <%s>", bound ? "true" : "false");
    struct document document = document_of(creator, start_open(creator, options));
    client_leave(creator);
    document.client = desk.client;
    if (bound)
        assert_document_closes(document, "terminated");
    else
        assert_reads_genuine_data(document);
}
END_TEST

static void assert_refuses(struct client *client, struct document document)
{
    document.client = client;
    fails(start_read(document, "DG1"), "not-authorized");
    fails(start_transmit(document, OCTETS(0x00, 0xb0, 0x81, 0x00, 9)), "not-authorized");
    fails(call(client, document.path, "Document.Verify", "()"), "not-authorized");
    fails(call(client, document.path, "Document.Close", "()"), "not-authorized");
    ck_assert(!g_ptr_array_find_with_equal_func(list_objects(client, "Document"), document.path,
                                                g_str_equal, NULL));
}

// The daemon runs as `nobody`, who may therefore use it.
START_TEST(it_is_for_its_owner_and_root)
{
    if (!running_as_root())
        return;
    struct sim *sim = field_new(1, ARGV("--passport"));
    ck_assert_int_eq(chown(sim_path(sim, 1), NOBODY, NOBODY), 0);
    struct device *device = device_new();
    device->uid = NOBODY;
    device_run(device, ARGV("--device", sim_device(sim, 1)));
    struct client *user = client_new_as(device->address, NOBODY);
    struct document roots = document_of(device->client, start_open(device->client, BY_MRZ));
    assert_refuses(user, roots);
    read_content(roots, "DG1");
    close_document(roots);

    struct document users = document_of(user, start_open(user, BY_MRZ));
    ck_assert_uint_eq(g_variant_get_uint32(property(user, users.path, "Document.Owner")), NOBODY);
    read_content(users, "DG1");
    users.client = device->client;
    read_content(users, "DG1");
}
END_TEST

START_TEST(stranger_may_not_open_one)
{
    if (!running_as_root())
        return;
    struct desk desk = desk_start("");
    struct client *stranger = client_new_as(desk.device->address, NOBODY);
    fails(start_open(stranger, BY_MRZ), "not-authorized");
    ck_assert_uint_eq(sim_count(desk.sim, "apdus"), 0);
    assert_refuses(stranger, open_document(desk, BY_MRZ));
}
END_TEST

static const char *const roles[][2] = {
    {"initiator", "target"}, {"auto", "auto"}, {"auto", "initiator"}};

START_TEST(idle_peer_does_not_hide_the_card)
{
    struct desk desk = desk_start_without_daemon(2, "");
    struct device *peer = device_start(desk.sim, 2, roles[_i][1], NULL);
    desk_start_daemon(&desk, roles[_i][0]);
    await_object(desk.client, "Session.State", "idle");
    struct document document = open_document(desk, BY_MRZ);
    assert_reads_genuine_data(document);
    close_document(document);
    establish(desk.client, peer->client, "sse", 2);
}
END_TEST

START_TEST(looking_for_a_card_does_not_starve_connect)
{
    struct desk desk = desk_start_without_daemon(2, "");
    desk_start_daemon(&desk, roles[_i][0]);
    struct call *open = start_waiting(desk, desk.client, BY_MRZ);
    struct device *peer = device_start(desk.sim, 2, roles[_i][1], NULL);
    struct sessions ends = establish(desk.client, peer->client, "sch", 2);
    assert_carries(ends.sender, ends.recipient, pattern(300, 1));
    succeeds(session_call(ends.sender, "Terminate"));
    sim_do(desk.sim, "insert-card");
    read_content(document_of(desk.client, open), "DG1");
}
END_TEST

START_TEST(waiting_connect_does_not_starve_the_card)
{
    struct desk desk = desk_start_without_daemon(2, "");
    desk_start_daemon(&desk, "auto");
    sim_do(desk.sim, "part 2");
    struct device *peer = device_start(desk.sim, 2, "auto", NULL);
    struct call *accept = start_accept(peer->client, "sse", 2, "");
    struct call *connect = start_connect(desk.client, "sse", 2, "");
    struct document document = open_document(desk, BY_MRZ);
    read_content(document, "DG1");
    close_document(document);
    sim_do(desk.sim, "touch 2");
    assert_same_service(session_of(desk.client, connect), session_of(peer->client, accept));
}
END_TEST

START_TEST(nothing_personal_is_logged_kept_or_broadcast)
{
    struct desk desk = desk_start_without_daemon(1, "");
    struct device *device = desk.device = device_new();
    desk.client = device->client;
    device_run(device,
               ARGV("--device", sim_device(desk.sim, 1), "--trust-store", desk.trust_store));
    fails(start_open(desk.client, "'mrz': <'" MRZ_LINE_2 "0'>"), "invalid-argument");
    fails(start_open(desk.client, "'can': <'" CAN "0'>"), "access-denied");
    close_document(open_document(desk, BY_CAN));
    assert_reads_genuine_data(open_document(desk, BY_MRZ));
    client_settle(desk.client);
    device_stop(device);

    g_autoptr(GString) shown = g_string_new(device_log(device));
    GPtrArray *signals = signals_seen(desk.client, NULL, NULL);
    for (unsigned i = 0; i < signals->len; i++)
        g_variant_print_string(g_dbus_message_get_body(signals->pdata[i]), shown, FALSE);
    const char *const personal[] = {"TESTHOLDER", "UT7K42915", "870314", "360927", CAN};
    for (size_t i = 0; i < G_N_ELEMENTS(personal); i++)
        ck_assert_msg(!strstr(shown->str, personal[i]) &&
                          !strstr(shown->str, hex(SPAN_TEXT(personal[i]))),
                      "%s was shown", personal[i]);
    char *kept;
    ck_assert_int_eq(process_run(ARGV("find", device->state_directory, "-type", "f"), NULL, &kept),
                     0);
    ck_assert_str_eq(keep_with(kept, g_free), "");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("lifetime");
    ADD_TEST(suite, close_frees_the_reader);
    ADD_TEST(suite, close_ends_a_running_read);
    ADD_TEST(suite, card_leaves_in_mid_read);
    add_tests(suite, card_leaves_while_idle, 2);
    ADD_TEST(suite, card_leaves_during_pace);
    ADD_TEST(suite, reader_is_unplugged);
    ADD_TEST(suite, waiting_ends_by_timeout_cancel_or_card);
    ADD_TEST(suite, cancel_comes_while_the_chip_computes);
    add_tests(suite, it_outlives_its_connection_unless_bound, 2);
    ADD_TEST(suite, it_is_for_its_owner_and_root);
    ADD_TEST(suite, stranger_may_not_open_one);
    ADD_TABLE_TEST(suite, idle_peer_does_not_hide_the_card, roles);
    ADD_TABLE_TEST(suite, looking_for_a_card_does_not_starve_connect, roles);
    ADD_TEST(suite, waiting_connect_does_not_starve_the_card);
    ADD_TEST(suite, nothing_personal_is_logged_kept_or_broadcast);
    return suite;
}
