// TLV, APDUs, file names, and the files that are parsed.
#include "fixture.h"
#include "icao/card-access.h"
#include "icao/data-groups.h"
#include "icao/terminal.h"
#include "icao/tlv.h"
#include "scripted-card.h"

static const struct {
    const char *header;
    uint32_t tag;
    size_t length;
} objects[] = {
    {"0100", 0x01, 0},       {"5F1F7F", 0x5f1f, 127},     {"7F81018180", 0x7f8101, 128},
    {"53820100", 0x53, 256}, {"7583010000", 0x75, 65536},
};

START_TEST(tlv_forms)
{
    struct span value = pattern(objects[_i].length, 1), whole = wrapped(objects[_i].tag, value);
    assert_octets(whole, joined(hex(objects[_i].header), value));
    struct cursor cursor = cursor_over(whole);
    struct span found;
    ck_assert(!tlv_expect(&cursor, 0x02, &found) && !tlv_find(whole, 0x02, &found));
    ck_assert(tlv_expect(&cursor, objects[_i].tag, &found) && cursor_at_end(&cursor));
    ck_assert(tlv_find(joined(hex("020101"), whole), objects[_i].tag, &found));
    assert_octets(found, value);
}

static const char *const bad_objects[] = {
    "5F", "01", "0101", "30800000", "0182FF", "01850000000000", "0184FFFFFFFF00", "5F81810100"};

START_TEST(malformed_tlv)
{
    struct span octets = hex(bad_objects[_i]);
    struct cursor cursor = cursor_over(octets);
    struct tlv tlv;
    ck_assert(!tlv_read(&cursor, &tlv));
    ck_assert_uint_eq(cursor.rest.size, octets.size);
}

static const struct {
    const char *octets;
    size_t data, le;
} commands[] = {
    {"00A40000", 0, 0},           {"00B0000005", 0, 5},       {"00B0000000", 0, 256},
    {"00A4000002AABB", 2, 0},     {"0088000001AA00", 1, 256}, {"00B00000000101", 0, 257},
    {"00B00000000000", 0, 65536}, {"00880000000001AA", 1, 0}, {"00880000000001AA0002", 1, 2},
};

START_TEST(apdu_forms)
{
    struct apdu apdu;
    ck_assert(apdu_parse(hex(commands[_i].octets), &apdu));
    ck_assert_uint_eq(apdu.data.size, commands[_i].data);
    ck_assert_uint_eq(apdu.le, commands[_i].le);
    AUTO_SECRET *encoded = apdu_encode(&apdu);
    assert_octets(secret_span(encoded), hex(commands[_i].octets));
}

static const char *const bad_commands[] = {
    "00A400",           "00A4000002AA",       "00A400000001",
    "00A4000001AA0000", "00A400000000000001", "00A40000000001AA00",
    "0CA40000"};

START_TEST(command_that_cannot_be_protected)
{
    struct apdu apdu;
    struct error error;
    ck_assert(!terminal_parse_command(hex(bad_commands[_i]), &apdu, &error));
    ck_assert_int_eq(error.code, ERROR_INVALID_ARGUMENT);
}

START_TEST(command_past_the_limit)
{
    struct apdu apdu;
    struct error error;
    ck_assert(terminal_parse_command(resized(hex("0088000000FFD0"), 7 + PROTECTED_DATA_MAX), &apdu,
                                     &error));
    ck_assert(!terminal_parse_command(resized(hex("0088000000FFD1"), 8 + PROTECTED_DATA_MAX), &apdu,
                                      &error));
    assert_error(error, ERROR_TOO_LARGE, "65488");
}

START_TEST(file_names)
{
    static const char *const names[][2] = {
        {" ef.com\n", "COM"}, {"EF_SOD", "SOD"}, {"dg16", "DG16"},
        {"0102", "DG2"},      {"011c", "011C"},  {"cardaccess", "CardAccess"},
        {"DG0", NULL},        {"DG17", NULL},    {"", NULL},
        {"../COM", NULL},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        struct document_file file;
        struct error error;
        ck_assert_pstr_eq(document_file_parse(names[i][0], &file, &error) ? file.name : NULL,
                          names[i][1]);
    }
}

#define INFO(protocol, parameters) "3012 060A 04007F0007020204" protocol "020102 0201" parameters

static const struct {
    const char *entries;
    const char *choice; // the mapping, the cipher, the parameters, and whether to name them
} offers[] = {
    {INFO("0201", "0D") INFO("0204", "0D") INFO("0202", "0D"), "02 04 0D 00"},
    {INFO("0102", "02") INFO("0202", "10") INFO("0202", "0C"), "02 02 10 01"},
    {INFO("0402", "0D") INFO("0202", "0D"), "02 02 0D 00"},
    {INFO("0604", "0D") "0500 3003 020101" INFO("0402", "0D"), "06 04 0D 00"},
    {INFO("0204", "11") INFO("0602", "0D"), "06 02 0D 01"},
    {INFO("0601", "0D") INFO("0602", "00") INFO("0502", "0D") INFO("0402", "0D"), "04 02 0D 01"},
    {INFO("0204", "20") INFO("0301", "00"), "03 01 00 01"},
    {INFO("0402", "0A") INFO("0102", "0D") INFO("0202", "00") INFO("0205", "0D") INFO("0202", "05"),
     NULL},
    {"3012 060A 04007F0007020204 0202 020101 02010D", NULL},
    {"300F 060A 04007F0007020204 0202 020102", NULL},
};

START_TEST(choice_from_card_access)
{
    struct pace_offer offer;
    struct span file = wrapped(DER_SET, hex(offers[_i].entries));
    ck_assert(!card_access_choose(resized(file, file.size - 1), &offer));
    ck_assert_int_eq(card_access_choose(file, &offer), offers[_i].choice != NULL);
    if (offers[_i].choice)
        assert_octets(OCTETS(offer.oid[8], offer.oid[9], offer.parameter_id, offer.ambiguous),
                      hex(offers[_i].choice));
}

START_TEST(groups_in_com)
{
    bool listed[DATA_GROUPS + 1];
    ck_assert(com_list_groups(hex("600E 5F0104 30313037 5C05 70 61 00 75 76"), listed));
    for (int number = 0; number <= DATA_GROUPS; number++)
        ck_assert_int_eq(listed[number], number == 1 || number == 2 || number == 4 || number == 16);
    ck_assert(!com_list_groups(hex("6103 5C0161"), listed));
}

START_TEST(lines_in_dg1)
{
    static const size_t shapes[][2] = {{2, 44}, {2, 36}, {3, 30}};
    size_t lines = shapes[_i][0], width = shapes[_i][1];
    AUTO_SECRET *text = dg1_mrz_text(wrapped(0x61, wrapped(0x5f1f, pattern(lines * width, 0))));
    g_auto(GStrv) split = g_strsplit((const char *)text->data, "\n", 0);
    ck_assert_uint_eq(g_strv_length(split), lines);
    for (size_t i = 0; i < lines; i++)
        ck_assert_uint_eq(strlen(split[i]), width);
    ck_assert_uint_ge(strspn(split[0], "?"), 30);
    ck_assert_ptr_null(dg1_mrz_text(wrapped(0x61, wrapped(0x5f1f, pattern(91, 0)))));
}

static struct span dg2_with(uint32_t tag, struct span record)
{
    struct span first = wrapped(0x7f60, joined(hex("A104 87020101"), wrapped(tag, record)));
    return wrapped(0x75, wrapped(0x7f61, joined(hex("020101"), first)));
}

// With one feature point.
static struct span record_19794(struct span image)
{
    struct span face =
        joined(resized(OCTETS(0, 0, 0, (uint8_t)(40 + image.size), 0, 1), 40), image);
    return joined(joined(resized(TEXT("FAC\000010"), 14), face), TEXT("another face"));
}

static struct span nested(struct span image, int depth)
{
    struct span record = wrapped(0x80, image);
    while (depth-- > 0)
        record = joined(hex("A003 800103"), wrapped(0xa1, record));
    return record;
}

START_TEST(portrait_in_dg2)
{
    static const char *const images[] = {"FFD8FFE0 1234 FFD9", "0000000C 6A502020 0D0A870A",
                                         "FF4FFF51 1234"};
    struct span image = hex(images[_i]), record = record_19794(image);
    struct portrait portrait;
    const struct span files[] = {dg2_with(0x5f2e, record), dg2_with(0x7f2e, nested(image, 7))};
    for (size_t i = 0; i < G_N_ELEMENTS(files); i++) {
        ck_assert(dg2_portrait(files[i], &portrait));
        assert_octets(portrait.image, image);
        ck_assert_int_eq(portrait.format, _i == 0 ? IMAGE_JPEG : IMAGE_JPEG_2000);
    }
    for (size_t size = 0; size < 57; size++)
        ck_assert(!dg2_portrait(dg2_with(0x5f2e, resized(record, size)), &portrait));
    ck_assert(!dg2_portrait(dg2_with(0x5f2e, record_19794(TEXT("GIF89a"))), &portrait));
    ck_assert(!dg2_portrait(dg2_with(0x7f2e, nested(image, 12)), &portrait));
    ck_assert(!dg2_portrait(hex("7500"), &portrait));
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("icao-formats");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, tlv_forms, 0, G_N_ELEMENTS(objects));
    tcase_add_loop_test(tests, malformed_tlv, 0, G_N_ELEMENTS(bad_objects));
    tcase_add_loop_test(tests, apdu_forms, 0, G_N_ELEMENTS(commands));
    tcase_add_loop_test(tests, command_that_cannot_be_protected, 0, G_N_ELEMENTS(bad_commands));
    tcase_add_test(tests, command_past_the_limit);
    tcase_add_test(tests, file_names);
    tcase_add_loop_test(tests, choice_from_card_access, 0, G_N_ELEMENTS(offers));
    tcase_add_test(tests, groups_in_com);
    tcase_add_loop_test(tests, lines_in_dg1, 0, 3);
    tcase_add_loop_test(tests, portrait_in_dg2, 0, 3);
    return suite;
}
