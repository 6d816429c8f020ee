// Gaining access: the kinds of PACE, BAC, and passwords right and wrong.
#include "document/document.h"

#define WRONG_BIRTH                                                                                \
    "'document-number': <'UT7K42915'>, 'date-of-birth': <'870315'>, 'date-of-expiry': <'360927'>"

static const char *const ciphers[] = {"3des", "aes-128", "aes-192", "aes-256"};
static const unsigned generic_sets[] = {0, 1, 2, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18};
static const unsigned integrated_sets[] = {0, 1, 2, 8, 9, 11, 12, 13, 14, 15, 16, 17, 18};

static void check_pace(const char *mapping, unsigned turn, unsigned set)
{
    const char *cipher = ciphers[turn % G_N_ELEMENTS(ciphers)];
    struct desk desk = desk_start(text("--pace %s:%s:%u", mapping, cipher, set));
    struct document document = open_document(desk, turn % 3 == 0 ? BY_CAN : BY_MRZ);
    assert_access(document, text("pace-%s %s", mapping, cipher));
    ck_assert(same_octets(read_content(document, "DG1"),
                          SPAN_TEXT("\x61\x5b\x5f\x1f\x58" MRZ_LINE_1 MRZ_LINE_2)));
}

START_TEST(generic_mapping)
{
    check_pace("gm", (unsigned)_i, generic_sets[_i]);
}
END_TEST

START_TEST(integrated_mapping)
{
    check_pace("im", (unsigned)_i + 2, integrated_sets[_i]);
}
END_TEST

START_TEST(method_can_be_chosen)
{
    struct desk desk = desk_start("");
    const char *const methods[][2] = {
        {"bac", "bac 3des"}, {"pace", "pace-gm aes-128"}, {"auto", "pace-gm aes-128"}};
    for (size_t i = 0; i < G_N_ELEMENTS(methods); i++) {
        struct document document =
            open_document(desk, text(BY_MRZ ", 'method': <'%s'>", methods[i][0]));
        assert_access(document, methods[i][1]);
        assert_reads_genuine_data(document);
        close_document(document);
    }
}
END_TEST

static const char *const typed_numbers[][2] = {
    {"--quirk bac-only", "ut7k42915"},
    {"--quirk short-number", "UT7K42"},
    {"--quirk long-number", "UT7K42915083"},
};

START_TEST(number_and_dates_stand_for_the_mrz)
{
    struct desk desk = desk_start(typed_numbers[_i][0]);
    const char *options = text("'document-number': <'%s'>, 'date-of-birth': <'1987-03-14'>, "
                               "'date-of-expiry': <'360927'>",
                               typed_numbers[_i][1]);
    assert_reads_genuine_data(open_document(desk, options));
}
END_TEST

static const char *const wrong_passwords[][2] = {
    {"", WRONG_BIRTH},
    {"--quirk bac-only", WRONG_BIRTH},
    {"--quirk pace-only", WRONG_BIRTH},
    {"--pace im:aes-256:12", "'can': <'738292'>"},
    {"--quirk bac-only", BY_CAN},
    {"--quirk bac-only", BY_MRZ ", 'method': <'pace'>"},
    {"--quirk pace-only", BY_MRZ ", 'method': <'bac'>"},
};

START_TEST(wrong_password_or_method_is_denied)
{
    struct desk desk = desk_start(wrong_passwords[_i][0]);
    fails(start_open(desk.client, wrong_passwords[_i][1]), "access-denied");
    ck_assert_uint_eq(list_objects(desk.client, "Document")->len, 0);
    read_content(open_document(desk, BY_MRZ), "COM");
}
END_TEST

START_TEST(bad_options_touch_no_card)
{
    struct desk desk = desk_start("");
    const char *wrong_digit =
        "'mrz': <'" MRZ_LINE_1 "\\nUT7K429159UTO8703146F3609275<<<<<<<<<<<<<<00'>";
    ASSERT_CONTAINS(fails(start_open(desk.client, wrong_digit), "invalid-argument"), "birth");
    const char *const others[] = {
        "",
        BY_MRZ ", " BY_CAN,
        "'can': <'73x291'>",
        "'can': <738291>",
        "'document-number': <'UT7K42915'>",
        BY_CAN ", 'method': <'eac'>",
        BY_CAN ", 'colour': <'red'>",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(others); i++)
        fails(start_open(desk.client, others[i]), "invalid-argument");
    ck_assert_uint_eq(sim_count(desk.sim, "apdus"), 0);
}
END_TEST

START_TEST(chip_sends_an_invalid_public_key)
{
    const char *pace = _i == 0 ? "gm:aes-128:13" : "im:aes-128:0";
    struct desk desk = desk_start(text("--quirk invalid-public-key --pace %s", pace));
    ASSERT_CONTAINS(fails(start_open(desk.client, BY_MRZ), "protocol-error"), "public key");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("access");
    ADD_TABLE_TEST(suite, generic_mapping, generic_sets);
    ADD_TABLE_TEST(suite, integrated_mapping, integrated_sets);
    ADD_TEST(suite, method_can_be_chosen);
    ADD_TABLE_TEST(suite, number_and_dates_stand_for_the_mrz, typed_numbers);
    ADD_TABLE_TEST(suite, wrong_password_or_method_is_denied, wrong_passwords);
    ADD_TEST(suite, bad_options_touch_no_card);
    add_tests(suite, chip_sends_an_invalid_public_key, 2);
    return suite;
}
