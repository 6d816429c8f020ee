// Passports and other cards on pcscd's readers, and other programs that use them.
#include "pcsc/pcscd.h"

#define BRIEFLY BY_MRZ ", 'timeout': <uint32 2000>"

static struct document open_on(const struct device *device)
{
    return document_of(device->client, start_open(device->client, BY_MRZ));
}

static const struct {
    const char *pace, *quirk, *access;
} passports[] = {
    {NULL, "bac-only", "bac 3des"},
    {"gm:aes-256:2", "pace-only", "pace-gm aes-256"},
    {"im:aes-128:13", "no-select-mf", "pace-im aes-128"},
    {NULL, "broken-pace", "bac 3des"},
};

START_TEST(passport_is_read)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *card = passport_card_new(passports[_i].pace, passports[_i].quirk);
    struct device *device = pcsc_device_start(ARGV("--trust-store", card->trust_store));
    struct call *opening = start_open(device->client, BY_MRZ);
    card_lay(card, (unsigned)_i % 2);
    struct document document = document_of(device->client, opening);
    assert_access(document, passports[_i].access);
    ck_assert((card->longest_command > 261) == (_i == 1));
    struct span dg2 = assert_reads_genuine_data(document);
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb0, 0x82, 0x00, 0, 0, 0)),
                     text("%s9000", hex(dg2)));
}
END_TEST

START_TEST(acr122u_gets_only_what_it_can_carry)
{
    if (!pcscd_isolate())
        return;
    pcscd_reader_name = "ACS ACR122U PICC Interface";
    pcscd_start(NULL);
    card_lay(passport_card_new("gm:aes-128:2", NULL), 0);
    struct device *device = pcsc_device_start(NULL);
    ASSERT_CONTAINS(fails(start_open(device->client, BY_CAN), "failed"), "ACR122U");
    assert_access(open_on(device), "bac 3des");
}
END_TEST

START_TEST(cards_come_and_go)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *card = card_lay(passport_card_new(NULL, NULL), 0);
    struct device *device = pcsc_device_start(ARGV("--role", "initiator"));
    struct document document = open_on(device);
    card_lift(card);
    assert_document_closes(document, "link-lost");

    card_lay(card, 1);
    document = open_on(device);
    card->leaves_at = card->commands + 3;
    ASSERT_CONTAINS(fails(start_read(document, "DG2"), "link-lost"), "taken away");
    card_lift(card);

    card_lay(card, 1);
    fails(start_open(device->client, "'can': <'111111'>"), "access-denied");
    read_content(open_on(device), "DG1");
    ck_assert_ptr_null(strstr(device_log(device), "restarted"));
}
END_TEST

START_TEST(foreign_card_is_asked_once_and_only_if_need_be)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *passport = card_lay(passport_card_new(NULL, NULL), 1);
    struct virtual_card *token = card_lay(foreign_card_new(CONTACT_ATR), 0);
    struct device *device = pcsc_device_start(NULL);
    close_document(open_on(device));
    ck_assert_uint_eq(token->commands, 0);

    card_lift(passport);
    struct call *opening = start_open(device->client, BY_MRZ);
    WAIT_UNTIL(token->commands == 3, "the token to be asked");
    card_lay(passport, 1);
    close_document(document_of(device->client, opening));
    card_lift(passport);
    fails(start_open(device->client, BY_MRZ ", 'timeout': <uint32 1000>"), "timeout");
    ck_assert_uint_eq(token->commands, 3);
    ck_assert_uint_eq(token->resets, 0);

    // The verdict was on the card, and not on its slot.
    card_lift(token);
    card_lay(passport, 0);
    open_on(device);
}
END_TEST

START_TEST(wrong_card_is_named_if_no_passport_comes)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *card = foreign_card_new(
        _i == 0 ? CONTACTLESS_ATR
                : OCTETS(0x3b, 0x8f, 0x80, 0x01, 0x80, 0x4f, 0x0c, 0xa0, 0x00, 0x00, 0x03, 0x06,
                         0x03, 0x00, 0x01, 0x00, 0x00, 0x00, 0x00, 0x6a));
    card_lay(card, 0);
    struct device *device = pcsc_device_start(NULL);
    await_property(device->client, device_reader(device), "Reader.State", "searching");
    ASSERT_CONTAINS(fails(start_open(device->client, BRIEFLY), "protocol-error"),
                    _i == 0 ? "no passport application" : "MIFARE");
    ck_assert_uint_eq(card->commands, _i == 0 ? 3 : 0);
    card_lay(passport_card_new(NULL, NULL), 1);
    open_on(device);
}
END_TEST

static const DWORD sharings[] = {SCARD_SHARE_SHARED, SCARD_SHARE_EXCLUSIVE};

START_TEST(card_of_another_program_is_left_alone)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *held = card_lay(passport_card_new(NULL, NULL), 0);
    SCARDHANDLE rival;
    ck_assert_int_eq(rival_connect(0, sharings[_i], &rival), SCARD_S_SUCCESS);
    ck_assert_int_eq(SCardBeginTransaction(rival), SCARD_S_SUCCESS);
    struct device *device = pcsc_device_start(NULL);
    await_property(device->client, device_reader(device), "Reader.State", "searching");
    ASSERT_CONTAINS(fails(start_open(device->client, BRIEFLY), "busy"), "another program");

    struct virtual_card *other = card_lay(passport_card_new(NULL, "bac-only"), 1);
    struct document document = open_on(device);
    assert_access(document, "bac 3des");
    card_lift(other);
    ck_assert_uint_eq(held->commands + held->resets, 0);

    struct call *opening = start_open(device->client, BY_MRZ);
    ck_assert_int_eq(SCardDisconnect(rival, SCARD_LEAVE_CARD), SCARD_S_SUCCESS);
    assert_access(document_of(device->client, opening), "pace-gm aes-128");
}
END_TEST

START_TEST(no_other_program_reaches_the_session)
{
    if (!pcscd_isolate())
        return;
    pcscd_start(NULL);
    struct virtual_card *card = card_lay(passport_card_new(NULL, NULL), 0);
    struct device *device = pcsc_device_start(NULL);
    struct document document = open_on(device);
    SCARDHANDLE rival;
    ck_assert_int_eq(rival_connect(0, SCARD_SHARE_SHARED, &rival), SCARD_E_SHARING_VIOLATION);
    ck_assert_int_eq(rival_connect(0, SCARD_SHARE_DIRECT, &rival), SCARD_E_SHARING_VIOLATION);
    read_content(document, "DG1");

    unsigned resets = card->resets + card->power_cuts;
    if (_i == 0)
        close_document(document);
    else
        ck_assert_int_eq(kill(device_worker(device), SIGKILL), 0);
    WAIT_UNTIL(card->resets + card->power_cuts > resets, "the card to be reset");
    WAIT_UNTIL(rival_connect(0, SCARD_SHARE_SHARED, &rival) == SCARD_S_SUCCESS, "a free card");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cards");
    ADD_TABLE_TEST(suite, passport_is_read, passports);
    ADD_TEST(suite, acr122u_gets_only_what_it_can_carry);
    ADD_TEST(suite, cards_come_and_go);
    ADD_TEST(suite, foreign_card_is_asked_once_and_only_if_need_be);
    add_tests(suite, wrong_card_is_named_if_no_passport_comes, 2);
    ADD_TABLE_TEST(suite, card_of_another_program_is_left_alone, sharings);
    add_tests(suite, no_other_program_reaches_the_session, 2);
    return suite;
}
