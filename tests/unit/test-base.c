#include "base/hex.h"
#include "base/text.h"
#include "unit/fixture.h"

#include <signal.h>

START_TEST(cursor_reads_in_order)
{
    struct cursor cursor = cursor_over(hex("01 020304 ffeeddcc 0506"));
    uint8_t octet;
    uint32_t number;
    struct span taken;
    ck_assert(cursor_u8(&cursor, &octet) && octet == 1);
    ck_assert(cursor_uint(&cursor, 3, &number) && number == 0x020304);
    ck_assert(cursor_uint(&cursor, 4, &number) && number == 0xffeeddcc);
    ck_assert(cursor_expect(&cursor, OCTETS(5)) && !cursor_at_end(&cursor));
    ck_assert(cursor_take(&cursor, 1, &taken) && cursor_at_end(&cursor));
    assert_octets(taken, OCTETS(6));
    ck_assert(cursor_take(&cursor, 0, &taken) && !cursor_u8(&cursor, &octet));
}
END_TEST

START_TEST(failed_read_consumes_nothing)
{
    struct cursor cursor = cursor_over(pattern(5, 1));
    uint8_t copy[6];
    uint32_t number;
    struct span taken;
    ck_assert(!cursor_take(&cursor, SIZE_MAX, &taken));
    ck_assert(!cursor_copy(&cursor, copy, sizeof copy));
    ck_assert(!cursor_uint(&cursor, 5, &number));
    ck_assert(!cursor_expect(&cursor, OCTETS(1, 3)));
    ck_assert(!cursor_expect(&cursor, pattern(6, 1)));
    assert_octets(cursor.rest, pattern(5, 1));
}
END_TEST

START_TEST(writer_fills_its_buffer)
{
    uint8_t buffer[6];
    struct writer writer = WRITER_ON(buffer);
    writer_u8(&writer, 1);
    writer_uint(&writer, 3, 0x020304);
    writer_put(&writer, OCTETS(5, 6));
    writer_put(&writer, SPAN_EMPTY);
    assert_octets(writer_span(&writer), pattern(6, 1));
}
END_TEST

static void stop_quietly(const char *domain, GLogLevelFlags level, const char *text, void *data)
{
    raise(SIGKILL); // leaves no core file
}

START_TEST(writer_overflow_is_fatal)
{
    struct writer writer = {.data = scratch(8), .capacity = 2};
    g_log_set_default_handler(stop_quietly, NULL);
    writer_uint(&writer, 3, 0);
}
END_TEST

static const struct {
    const char *typed, *meant;
} hex_cases[] = {
    {"", ""},
    {"00fFAb", "00ffab"},
    {" 0a:1B-2c,\t3d\r\n", "0a1b2c3d"},
    {"0x0a, 0X1b", "0a1b"},
    {"abc", NULL},
    {"a b", NULL},
    {"0g", NULL},
    {"\xc3\xa9", NULL},
};

START_TEST(hex_is_read_as_typed)
{
    AUTO_SECRET *octets = hex_decode(hex_cases[_i].typed);
    ck_assert_pstr_eq(octets ? as_hex(secret_span(octets)) : NULL, hex_cases[_i].meant);
}
END_TEST

static const struct {
    const char *file, *text;
} text_cases[] = {
    {"", ""},
    {"61", "a"},
    {"efbbbf 61 0d0a 62 0d 63 0a 0a", "a\nb\nc\n\n"},
    {"61 c2a0 62 e2808b 63", "a bc"},
    {"23 e9 0a c3", "#\xe9\n\xc3"}, // a legacy code page
    {"fffe 6100 0d00 0a00 ac20 ac20 ac20", "a\n\u20ac\u20ac\u20ac"},
    {"feff 0061 d83d dd11", "a\U0001f511"},
    {"6100 6200", "ab"},
    {"0061 0062", "ab"},
    {"61 62 00 63", NULL},
    {"fffe 6100 62", NULL},
    {"fffe 6100 0000", NULL},
    {"feff d83d 0061", NULL},
    {"feff d83d", NULL},
    {"feff dd11", NULL},
};

START_TEST(text_is_read_as_editors_save_it)
{
    AUTO_SECRET *text = text_decode(hex(text_cases[_i].file));
    ck_assert_pstr_eq(text ? (const char *)text->data : NULL, text_cases[_i].text);
    ck_assert(!text || text->size == strlen(text_cases[_i].text));
}
END_TEST

static const struct {
    const char *text, *shown;
} printable_cases[] = {
    {"", ""},
    {"caf\u00e9 \U0001f511", "caf\u00e9 \U0001f511"},
    {"a\r\n\t\x1b[0m\x7f", "a????[0m?"},
    {"\xc2\x9b", "??"}, // CSI
    {"a\u2028z\u2029", "a???z???"},
    {"\xe2\x80\x8f", "???"}, // the right-to-left mark
    {"\xff-\xe2\x82", "?-??"},
};

START_TEST(text_is_made_printable)
{
    g_autofree char *text = g_strdup(printable_cases[_i].text);
    ck_assert_int_eq(text_is_printable(text), strcmp(text, printable_cases[_i].shown) == 0);
    text_make_printable(text);
    ck_assert_str_eq(text, printable_cases[_i].shown);
}
END_TEST

START_TEST(error_text_is_one_printable_line)
{
    struct error error;
    ck_assert(!FAIL(&error, ERROR_BUSY, "%s", "two\nlines"));
    error_format(&error, ERROR_TIMEOUT, "outer: %s", error.text);
    ck_assert_int_eq(error.code, ERROR_TIMEOUT);
    ck_assert_str_eq(error.text, "outer: two?lines");

    // Cut in the middle of a character.
    error_format(&error, ERROR_FAILED, "%*s%s", (int)sizeof error.text - 2, "", "\u20ac");
    ck_assert_str_eq(error.text + sizeof error.text - 3, " ?");
}
END_TEST

START_TEST(bus_name_is_the_token_in_camel_case)
{
    g_auto(GStrv) words = g_strsplit(error_token((enum error_code)_i), "-", -1);
    for (char **word = words; *word; word++)
        **word = g_ascii_toupper(**word);
    g_autofree char *camel = g_strjoinv("", words);
    g_autofree char *name = g_strconcat("org.nfcsec.Error.", camel, NULL);
    ck_assert_str_eq(error_bus_name((enum error_code)_i), name);
}
END_TEST

START_TEST(guard_wipes_at_the_end_of_its_scope)
{
    uint8_t key[] = {1, 2, 3};
    {
        WIPE_ON_EXIT(key);
        assert_octets(SPAN_OF(key), OCTETS(1, 2, 3));
    }
    assert_octets(SPAN_OF(key), OCTETS(0, 0, 0));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("base");
    TCase *tests = unit_case(suite);
    tcase_add_test(tests, cursor_reads_in_order);
    tcase_add_test(tests, failed_read_consumes_nothing);
    tcase_add_test(tests, writer_fills_its_buffer);
    tcase_add_test_raise_signal(tests, writer_overflow_is_fatal, SIGKILL);
    tcase_add_loop_test(tests, hex_is_read_as_typed, 0, G_N_ELEMENTS(hex_cases));
    tcase_add_loop_test(tests, text_is_read_as_editors_save_it, 0, G_N_ELEMENTS(text_cases));
    tcase_add_loop_test(tests, text_is_made_printable, 0, G_N_ELEMENTS(printable_cases));
    tcase_add_test(tests, error_text_is_one_printable_line);
    tcase_add_loop_test(tests, bus_name_is_the_token_in_camel_case, ERROR_NONE + 1,
                        ERROR_CODE_COUNT);
    tcase_add_test(tests, guard_wipes_at_the_end_of_its_scope);
    return suite;
}
