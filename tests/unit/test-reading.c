// Lengths and limits in reading a file. No access is gained, so the scripts are in plain.
#include "fixture.h"
#include "icao-vectors.h"
#include "icao/reading.h"

#define SELECTED                                                                                   \
    {                                                                                              \
        "00A4020C020101", "9000"                                                                   \
    }
#define FIRST "00B0000004"

static struct script script;
static struct terminal terminal;
static struct error error;

static void set_up(void)
{
    script = (struct script){0};
    terminal = (struct terminal){.card = scripted_card(&script), .read_limit = 223};
    script_add(&script, SELECT_APPLET, "9000");
}

static struct secret *fetch(const struct progress *progress)
{
    struct document_file file = document_file_of(FILE_DG1);
    struct secret *content = reading_fetch(&terminal, &file, progress, &error);
    assert_played(script);
    return content;
}

static const struct {
    struct exchange steps[8];
    enum error_code code;
    const char *outcome; // the file, or the error's cause
} cases[] = {
    {{SELECTED, {FIRST, "61006282"}}, ERROR_NONE, "6100"},
    {{SELECTED, {FIRST, "6101AAFF9000"}}, ERROR_NONE, "6101AA"},
    {{SELECTED, {FIRST, "619000"}, {"00B0000103", "04AA9000"}, {"00B0000303", "BBCCDDEE9000"}},
     ERROR_NONE,
     "6104AABBCCDD"},
    {{SELECTED, {FIRST, "6C03"}, {"00B0000003", "6101AA9000"}}, ERROR_NONE, "6101AA"},
    {{{"00A4020C020101", "6A82"}}, ERROR_NO_SUCH_FILE, "no file DG1"},
    {{SELECTED, {FIRST, "6982"}}, ERROR_ACCESS_DENIED, "withholds DG1"},
    {{SELECTED, {FIRST, "6C04"}}, ERROR_PROTOCOL, "answered 6C04"},
    {{SELECTED, {FIRST, "6104AABB9000"}, {"00B0000402", "9000"}}, ERROR_PROTOCOL, "past octet 4"},
    {{SELECTED, {FIRST, "6104AABB9000"}, {"00B0000402", NULL}}, ERROR_LINK_LOST, "gone"},
    {{SELECTED, {FIRST, "618000009000"}, {"00B00004DF", "000000009000"}},
     ERROR_PROTOCOL,
     "tag and a length"},
    {{SELECTED, {FIRST, "61830FFFFC9000"}}, ERROR_TOO_LARGE, "limit is 1048576"},
    {{SELECTED, {FIRST, "61830FFFFB9000"}, {"00B00005DF", NULL}}, ERROR_LINK_LOST, "gone"},
    {{SELECTED, {FIRST, "6184FFFFFFFF9000"}}, ERROR_TOO_LARGE, "4294967295"},
    {{SELECTED,
      {FIRST, "618201009000"},
      {"00B00004DF", "6700"},
      {"00B00004C0", "6700"},
      {"00B0000480", "6C40"},
      {"00B0000440", "6700"},
      {"00B0000420", "6700"}},
     ERROR_PROTOCOL,
     "answered 6700"},
    {{SELECTED,
      {FIRST, "618201009000"},
      {"00B00004DF", "6C50"},
      {"00B0000450", "AA9000"},
      {"00B0000550", NULL}},
     ERROR_LINK_LOST,
     "gone"},
};

START_TEST(chip_with_its_own_idea_of_lengths)
{
    script_add_all(&script, cases[_i].steps);
    AUTO_SECRET *content = fetch(NULL);
    ck_assert_int_eq(content != NULL, cases[_i].code == ERROR_NONE);
    if (content)
        assert_octets(secret_span(content), hex(cases[_i].outcome));
    else
        assert_error(error, cases[_i].code, cases[_i].outcome);
}

START_TEST(chip_that_never_settles_on_a_length)
{
    script_add(&script, NULL, "9000");
    for (int i = 0; i < 8; i++)
        script_add(&script, NULL, i % 2 ? "6C04" : "6C00");
    ck_assert_ptr_null(fetch(NULL));
    assert_error(error, ERROR_PROTOCOL, "6C04");
}

// The chip gives more than was asked, which saves the script the reads in between.
START_TEST(offsets_past_15_and_16_bits)
{
    struct span file = wrapped(0x61, pattern(0x10000, 1));
    script_add(&script, NULL, "9000");
    script_add(&script, FIRST, as_hex(joined(resized(file, 5), hex("9000"))));
    script_add(&script, "00B00005DF", as_hex(joined(SPAN(file.data + 5, 0x7ffa), hex("9000"))));
    script_add(&script, "00B07FFFDF", as_hex(OCTETS(file.data[0x7fff], 0x90, 0)));
    script_add(&script, "00B100000454028000DF",
               as_hex(joined(wrapped(0x53, SPAN(file.data + 0x8000, 0x8000)), hex("9000"))));
    struct span last = SPAN(file.data + 0x10000, 5);
    script_add(&script, "00B1000005540301000007",
               as_hex(joined(wrapped(_i ? 0x54 : 0x53, last), hex("9000"))));
    AUTO_SECRET *content = fetch(NULL);
    ck_assert_int_eq(content == NULL, _i);
    if (content)
        assert_octets(secret_span(content), file);
    else
        assert_error(error, ERROR_PROTOCOL, "past octet 65536");
}

static bool give_up(void *user, size_t done, size_t total)
{
    ck_assert_uint_eq(done, 4);
    ck_assert_uint_eq(total, 6);
    return false;
}

START_TEST(progress_can_give_up)
{
    script_add(&script, NULL, "9000");
    script_add(&script, FIRST, "6104AABB9000");
    ck_assert_ptr_null(fetch(&(struct progress){give_up, NULL}));
    ck_assert_int_eq(error.code, ERROR_CANCELLED);
}

START_TEST(card_access_is_limited_and_read_once)
{
    struct document_file file;
    script = (struct script){0};
    script_add(&script, SELECT_CARD_ACCESS, "9000");
    script_add(&script, FIRST, "31820FFD9000");
    ck_assert_ptr_null(reading_fetch_card_access(&terminal, &error));
    assert_error(error, ERROR_TOO_LARGE, "limit is 4096");
    ck_assert(document_file_parse("CardAccess", &file, &error));
    ck_assert_ptr_null(reading_fetch(&terminal, &file, NULL, &error));
    ck_assert_int_eq(error.code, ERROR_NO_SUCH_FILE);
    terminal.card_access = secret_copy(hex("3100"));
    AUTO_SECRET *content = reading_fetch(&terminal, &file, NULL, &error);
    assert_octets(secret_span(content), hex("3100"));
    terminal_close(&terminal);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("reading");
    TCase *tests = unit_case(suite);
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, chip_with_its_own_idea_of_lengths, 0, G_N_ELEMENTS(cases));
    tcase_add_test(tests, chip_that_never_settles_on_a_length);
    tcase_add_loop_test(tests, offsets_past_15_and_16_bits, 0, 2);
    tcase_add_test(tests, progress_can_give_up);
    tcase_add_test(tests, card_access_is_limited_and_read_once);
    return suite;
}
