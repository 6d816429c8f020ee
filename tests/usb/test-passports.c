// Passports on USB readers, and what an ACR122U cannot do.
#include "cli/ctl.h"
#include "document/document.h"
#include "usb/plug.h"

#define DH_2048 "--pace gm:aes-256:2"

struct setup {
    struct desk desk;
    struct machine *machine;
    struct plug plug;
};

static struct setup set_up(enum model model, const char *flags)
{
    struct setup setup = {.desk = desk_start_without_daemon(1, flags)};
    setup.machine = machine_new();
    setup.plug = plug_in(setup.machine, model, setup.desk.sim, 1);
    setup.desk.device = setup.machine->device;
    setup.desk.client = setup.desk.device->client;
    device_run(setup.desk.device, ARGV("--trust-store", setup.desk.trust_store));
    return setup;
}

static const struct {
    const char *flags, *access;
} passports[] = {
    {"--quirk bac-only,large-file", "bac 3des"},
    {"--quirk bac-only,type-b", "bac 3des"},
    {"--pace gm:3des:13", "pace-gm 3des"},
    {"--pace gm:aes-256:18 --quirk type-b", "pace-gm aes-256"},
};

START_TEST(each_model_reads_each_passport)
{
    struct setup setup = set_up(both_models[_i % 2], passports[_i / 2].flags);
    struct document document = open_document(setup.desk, BY_MRZ);
    assert_access(document, passports[_i / 2].access);
    assert_reads_genuine_data(document);
    sim_do(setup.desk.sim, "remove-card");
    assert_document_closes(document, "link-lost");
    assert_no_complaint(setup.machine);
}
END_TEST

START_TEST(card_is_slow_to_activate)
{
    struct setup setup = set_up(both_models[_i % 2], passports[_i / 2].flags);
    setup.plug.node->activation_ms = 150;
    assert_reads_genuine_data(open_document(setup.desk, BY_MRZ));
}
END_TEST

START_TEST(scl3711_carries_2048_bit_dh)
{
    assert_access(open_document(set_up(MODEL_SCL3711, DH_2048).desk, BY_CAN), "pace-gm aes-256");
}
END_TEST

static void assert_blames_acr122u(struct setup setup, const char *path, const char *cause)
{
    const char *words = text("document read <%s", path);
    const char *said = CTL_FAILS(setup.desk.device, words, 1, "failed")->err;
    ASSERT_CONTAINS(said, "ACR122U");
    ASSERT_CONTAINS(said, cause);
}

START_TEST(acr122u_takes_bac_in_place_of_2048_bit_dh)
{
    struct setup setup = set_up(MODEL_ACR122U, DH_2048);
    assert_blames_acr122u(setup, setup.desk.can_path, "2048-bit DH");
    struct document document = open_document(setup.desk, BY_MRZ);
    assert_access(document, "bac 3des");
    assert_reads_genuine_data(document);
}
END_TEST

START_TEST(acr122u_blames_no_chip_for_a_long_key)
{
    static const char *const keys[] = {"--chip-key aa:sha256:rsa-2048", "--chip-key ca:aes-128:1",
                                       "--chip-key ca:aes-128:1 --chip-key aa:sha256:13"};
    struct document document = open_document(set_up(MODEL_ACR122U, keys[_i]).desk, BY_MRZ);
    if (_i == 2)
        assert_chip(document, "original active-authentication");
    else
        ASSERT_CONTAINS(fails(start_chip_check(document), "failed"), "ACR122U");
    assert_reads_genuine_data(document);
}
END_TEST

START_TEST(acr122u_is_named_if_there_is_no_bac)
{
    struct setup setup = set_up(MODEL_ACR122U, DH_2048 " --quirk pace-only");
    assert_blames_acr122u(setup, setup.desk.mrz_path, "2048-bit DH");
}
END_TEST

START_TEST(acr122u_is_named_if_it_gives_up_on_a_slow_chip)
{
    struct setup setup = set_up(MODEL_ACR122U, "--quirk slow");
    setup.plug.node->patience_ms = 2000;
    assert_blames_acr122u(setup, setup.desk.mrz_path, "gave up");
    ck_assert_str_eq(reader_says(setup.machine, "State"), "searching");
}
END_TEST

START_TEST(acr122u_is_named_if_an_answer_is_too_long)
{
    struct setup setup = set_up(MODEL_ACR122U, "--quirk bac-only");
    setup.plug.node->cuts_silently = (unsigned)_i;
    struct document document = open_document(setup.desk, BY_MRZ);
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xa4, 0x02, 0x0c, 2, 0x01, 0x02)), "9000");
    ASSERT_CONTAINS(fails(start_transmit(document, OCTETS(0x00, 0xb0, 0, 0, 231)), "failed"),
                    "ACR122U");
    assert_reads_genuine_data(open_document(setup.desk, BY_MRZ));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("usb-passports");
    add_tests(suite, each_model_reads_each_passport, 2 * G_N_ELEMENTS(passports));
    add_tests(suite, card_is_slow_to_activate, 4);
    ADD_TEST(suite, scl3711_carries_2048_bit_dh);
    ADD_TEST(suite, acr122u_takes_bac_in_place_of_2048_bit_dh);
    add_tests(suite, acr122u_blames_no_chip_for_a_long_key, 3);
    ADD_TEST(suite, acr122u_is_named_if_there_is_no_bac);
    ADD_TEST(suite, acr122u_is_named_if_it_gives_up_on_a_slow_chip);
    add_tests(suite, acr122u_is_named_if_an_answer_is_too_long, 2);
    return suite;
}
