// The virtual passport itself, without the daemon: to other programs, and to its user.
#include "document/document.h"

#include <nfc/nfc.h>

#define SELECT_APPLET 0x00, 0xa4, 0x04, 0x0c, 7, 0xa0, 0x00, 0x00, 0x02, 0x47, 0x10, 0x01
#define SELECT_DG1 0x00, 0xa4, 0x02, 0x0c, 2, 0x01, 0x01

static const nfc_modulation type_a = {NMT_ISO14443A, NBR_106}, type_b = {NMT_ISO14443B, NBR_106};

START_TEST(mrtdreader_reads_it)
{
    struct desk desk = desk_start_without_daemon(1, "");
    const char *folder = new_directory();
    const char *const *environment =
        ARGV("LIBNFC_AUTO_SCAN=false", text("LIBNFC_DEVICE=%s", sim_device(desk.sim, 1)));
    char *output;
    ck_assert_int_eq(
        process_run(ARGV("env", "-C", folder, "mrtdreader", MRZ_LINE_2), environment, &output), 0);
    keep_with(output, g_free);
    // Only what it has read: its own words differ from version to version.
    ASSERT_CONTAINS(output, MRZ_LINE_1 MRZ_LINE_2);
    struct span image = read_file(text("%s/image.jpg", folder));
    ck_assert(g_str_has_prefix(hex(image), "ffd8") && g_str_has_suffix(hex(image), "ffd9"));
}
END_TEST

static nfc_device *open_reader(struct desk desk, unsigned reader)
{
    nfc_context *context;
    nfc_init(&context);
    nfc_connstring name;
    g_strlcpy(name, sim_device(desk.sim, reader), sizeof(name));
    nfc_device *device = nfc_open(KEEP(context, nfc_exit), name);
    ck_assert_ptr_nonnull(device);
    ck_assert_int_ge(nfc_initiator_init(device), 0);
    ck_assert_int_ge(nfc_device_set_property_bool(device, NP_INFINITE_SELECT, false), 0);
    return KEEP(device, nfc_close);
}

static bool finds(nfc_device *device, nfc_modulation modulation)
{
    nfc_target target;
    return nfc_initiator_select_passive_target(device, modulation, NULL, 0, &target) > 0;
}

static const char *exchange(nfc_device *device, struct span command)
{
    uint8_t response[256];
    int size = nfc_initiator_transceive_bytes(device, command.data, command.size, response,
                                              sizeof(response), PROCESS_DEADLINE_MS);
    return size < 0 ? "silence" : hex(SPAN(response, (size_t)size));
}

START_TEST(it_answers_its_own_type_while_it_is_there)
{
    struct desk desk = desk_start_without_daemon(1, _i == 0 ? "" : "--quirk type-b");
    nfc_device *device = open_reader(desk, 1);
    ck_assert(!finds(device, _i == 0 ? type_b : type_a));
    ck_assert(finds(device, _i == 0 ? type_a : type_b));
    ck_assert_int_eq(nfc_initiator_target_is_present(device, NULL), NFC_SUCCESS);
    sim_do(desk.sim, "remove-card after 2");
    ck_assert_str_eq(exchange(device, OCTETS(SELECT_APPLET)), "9000");
    ck_assert_str_eq(exchange(device, OCTETS(SELECT_DG1)), "6982");
    ck_assert_str_eq(exchange(device, OCTETS(SELECT_DG1)), "silence");
    // A card that comes back must be activated anew.
    sim_do(desk.sim, "insert-card");
    ck_assert_int_lt(nfc_initiator_target_is_present(device, NULL), 0);
    ck_assert_uint_eq(sim_count(desk.sim, "apdus"), 2);
    assert_on_air(desk, "^apdu reader=1 command=00a4020c020101 response=6982$");
}
END_TEST

START_TEST(one_reader_holds_it_until_its_field_drops)
{
    struct desk desk = desk_start_without_daemon(2, "");
    nfc_device *first = open_reader(desk, 1), *second = open_reader(desk, 2);
    ck_assert(finds(first, type_a));
    ck_assert_str_eq(exchange(first, OCTETS(SELECT_APPLET)), "9000");
    ck_assert(!finds(second, type_a));
    ck_assert_str_eq(sim_command(desk.sim, "status"), "ok 1=card 2=idle");
    ck_assert_int_ge(nfc_device_set_property_bool(first, NP_ACTIVATE_FIELD, false), 0);
    ck_assert(finds(second, type_a));
    ck_assert_str_eq(exchange(first, OCTETS(SELECT_DG1)), "silence");
    // It is in the master file again.
    ck_assert_str_eq(exchange(second, OCTETS(SELECT_DG1)), "6a82");
}
END_TEST

START_TEST(malformed_apdus_get_a_status_word)
{
    struct desk desk = desk_start_without_daemon(1, "");
    nfc_device *device = open_reader(desk, 1);
    ck_assert(finds(device, type_a));
    ck_assert_str_eq(exchange(device, OCTETS(0x00, 0xa4)), "6700");
    ck_assert_str_eq(exchange(device, OCTETS(0x80, 0xa4, 0, 0)), "6e00");
    ck_assert_str_eq(exchange(device, OCTETS(0x00, 0xb0, 0, 0, 1)), "6986");
    ck_assert_str_eq(exchange(device, OCTETS(0x0c, 0xb0, 0, 0, 1)), "6988");
    ck_assert_str_eq(exchange(device, OCTETS(0x10, 0x86, 0, 0, 2, 0x7c, 0, 0)), "6985");
    ck_assert_str_eq(exchange(device, OCTETS(0x00, 0x22, 0xc1, 0xa4, 2, 0x80, 9)), "6a80");
    ck_assert_str_eq(exchange(device, OCTETS(0x00, 0xb0, 0x9c, 0, 2)), "31149000");
    ck_assert_str_eq(exchange(device, OCTETS(0x00, 0xb0, 0x7f, 0, 2)), "6b00");
}
END_TEST

static const struct {
    const char *flag, *value, *message;
    int status;
} refusals[] = {
    {"--pace", "gm:aes-128", "MAPPING:CIPHER:PARAMETERS", 2},
    {"--pace", "xm:aes-128:13", "gm or im", 2},
    {"--pace", "cam:3des:13", "needs AES", 2},
    {"--chip-key", "ca:aes-128", "ca:CIPHER:PARAMETERS", 2},
    {"--chip-key", "aa:sha256:0", "aa:HASH:CURVE", 2},
    {"--pace", "gm:des:13", "3des", 2},
    {"--pace", "gm:3des:5", "8 to 18", 2},
    {"--pace", "im:3des:10", "P-224", 2},
    {"--quirk", "slow,fast", "'fast'", 2},
    {"--quirk", "slow=6982", "Only no-select-mf", 2},
    {"--quirk", "bac-only, PACE-only", "excludes", 2},
    {"--passport-dir", "/dev/null", "folder", 1},
    {"--passport-export", "/dev/null/below", "cannot export", 1},
};

static void assert_refused(const char *flag, const char *value, int status, const char *message)
{
    char *output;
    ck_assert_int_eq(process_run(ARGV(sim_program, flag, value), NULL, &output), status);
    keep_with(output, g_free);
    ASSERT_CONTAINS(output, message);
}

START_TEST(bad_flag_is_explained)
{
    assert_refused(refusals[_i].flag, refusals[_i].value, refusals[_i].status,
                   refusals[_i].message);
}
END_TEST

START_TEST(bad_folder_is_explained)
{
    const char *folder = new_directory();
    assert_refused("--passport-dir", folder, 1, "no DG1");
    write_file(text("%s/DG1.bin", folder), SPAN_TEXT(MRZ_LINE_1 MRZ_LINE_2));
    assert_refused("--passport-dir", folder, 1, "raw file");
    write_file(text("%s/0101", folder), SPAN_EMPTY);
    assert_refused("--passport-dir", folder, 1, "same file");
}
END_TEST

START_TEST(bad_command_is_explained)
{
    const char *answer = sim_command(field_new(1, NULL), "insert-card");
    ASSERT_CONTAINS(answer, "--passport");
    answer = sim_command(desk_start_without_daemon(1, "").sim, "remove-card 3");
    ASSERT_CONTAINS(answer, "remove-card after 5");
}
END_TEST

START_TEST(passwords_are_exported)
{
    struct desk desk = desk_start_without_daemon(1, "");
    ck_assert(same_octets(read_file(desk.mrz_path), SPAN_TEXT(MRZ_LINE_1 "\n" MRZ_LINE_2 "\n")));
    ck_assert(same_octets(read_file(desk.can_path), SPAN_TEXT(CAN "\n")));
}
END_TEST

Suite *test_suite(void)
{
    g_setenv("LIBNFC_AUTO_SCAN", "false", TRUE);
    Suite *suite = suite_create("card");
    ADD_TEST(suite, mrtdreader_reads_it);
    add_tests(suite, it_answers_its_own_type_while_it_is_there, 2);
    ADD_TEST(suite, one_reader_holds_it_until_its_field_drops);
    ADD_TEST(suite, malformed_apdus_get_a_status_word);
    ADD_TABLE_TEST(suite, bad_flag_is_explained, refusals);
    ADD_TEST(suite, bad_folder_is_explained);
    ADD_TEST(suite, bad_command_is_explained);
    ADD_TEST(suite, passwords_are_exported);
    return suite;
}
