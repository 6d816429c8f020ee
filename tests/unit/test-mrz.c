// The zones are the specimens of ICAO Doc 9303 Parts 4 to 6, and of Part 11 appendix D.2.
#include "fixture.h"
#include "icao/mrz.h"
#include "scripted-card.h"

#define TD3_NAME "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<"
#define TD3_DATA "L898902C<3UTO6908061F9406236ZE184226B<<<<<14"
#define TD2_NAME "I<UTOSTEVENSON<<PETER<JOHN<<<<<<<<<<"
#define TD2_DATA "D23145890<UTO3407127M95071227349<<<8"
#define TD1_FIRST "I<UTOD23145890<7349<<<<<<<<<<<"
#define TD1_SECOND "3407127M9507122UTO<<<<<<<<<<<2"
#define TD1_NAME "STEVENSON<<PETER<JOHN<<<<<<<<<"
#define ANNA "L898902C<369080619406236"
#define PAUL "D23145890735034071279507122" // its number has another digit if the filler counts
#define PETER "D23145890734934071279507122"

// A case with a password is accepted. Otherwise the error has this cause.
static void assert_outcome(struct secret *made, const struct error *error, const char *password,
                           const char *cause)
{
    AUTO_SECRET *text = made;
    if (password) {
        ck_assert_msg(text, "%s", error->text);
        assert_octets(secret_span(text), SPAN(password, strlen(password)));
        return;
    }
    ck_assert_ptr_null(text);
    assert_error(*error, ERROR_INVALID_ARGUMENT, cause);
    ck_assert(!g_regex_match_simple("[0-9]{5}|ERIKS|STEVEN", error->text, 0, 0));
}

static const struct {
    const char *text, *password, *cause;
} zones[] = {
    {TD3_NAME "\n" TD3_DATA, ANNA, NULL},
    {TD3_NAME TD3_DATA, ANNA, NULL},
    {TD3_DATA, ANNA, NULL},
    {"\ufeff" TD3_NAME "\r\n\r\n " TD3_DATA "\t\r\n", ANNA, NULL},
    {"l898902c<3 uto 690806 1 f 940623 6\u00a0ze184226b«<«14", ANNA, NULL},
    {"P<UTOERIKSSON«ANNA<MARIA\n" TD3_DATA, ANNA, NULL},
    {TD3_NAME "<<<" TD3_DATA, ANNA, NULL},
    {"P<UTOERIKSSON<<ANNA<MARIA<<<" TD3_DATA, ANNA, NULL}, // as long as TD2
    {TD3_NAME "<<" TD3_DATA, ANNA, NULL},                  // as long as TD1
    {"L898902C<3UTO6908061F9406236<<<<<<<<<<<<<<<2", ANNA, NULL},
    {"L898902C<3UTO6908061F9406236<<<<<<<<<<<<<<02", ANNA, NULL},
    {"L898902C<3UTO69<<<<9F9406236<<<<<<<<<<<<<<<0", "L898902C<369<<<<99406236", NULL},
    {TD2_NAME "\n" TD2_DATA, PETER, NULL},
    {TD2_NAME TD2_DATA, PETER, NULL},
    {TD2_DATA, PETER, NULL},
    {"D23145890<UTO3407127M95071227350<<<8", PAUL, NULL},
    {"D23145890<UTO3407127M95071227356<<<8", PAUL, NULL},
    {TD1_FIRST "\n" TD1_SECOND "\n" TD1_NAME, PETER, NULL},
    {TD1_FIRST TD1_SECOND TD1_NAME, PETER, NULL},
    {TD1_FIRST TD1_SECOND "STEVENSON<<PETER<JOHN<<<<<<<", PETER, NULL}, // as long as TD3
    {TD1_FIRST "\n" TD1_SECOND, PETER, NULL},
    {"L898903C<3UTO6908061F9406236ZE184226B<<<<<14", NULL, "(document number)"},
    {"L898902C<3UTO69O8061F9406236ZE184226B<<<<<14", NULL, "(date of birth)"},
    {"L898902C<3UTO6908061F9406246ZE184226B<<<<<14", NULL, "(date of expiry)"},
    {"L898902C<3UTO6908061F9406236ZE184227B<<<<<14", ANNA, NULL},
    {"L898902C<3UTO6908061F9406236ZE184226B<<<<<15", ANNA, NULL},
    {"P<UTOERIKSSON\nL898902C<3UTO6908061F9406236ZE184226B<<<<<15", ANNA, NULL},
    {"D23145890<UTO3407127M95071227359<<<8", NULL, "(document number)"},
    {TD1_FIRST "3407127M9507122UTO<<<<<<<<<<12" TD1_NAME, PETER, NULL},
    {TD3_NAME "\nL898902C<3UTO6908061F9406236ZE184226B<<<<14", NULL, "87 characters are no MRZ"},
    {TD3_NAME, NULL, "no MRZ"},
    {"", NULL, "no MRZ"},
    {"P<UTOERIKßON", NULL, "character 10 "},
    {"\xff\xfe\x01", NULL, "not plain text"},
};

START_TEST(zone_as_typed)
{
    struct error error;
    assert_outcome(mrz_information_from_text(zones[_i].text, &error), &error, zones[_i].password,
                   zones[_i].cause);
}

START_TEST(input_past_the_limit)
{
    struct error error;
    g_autofree char *text = g_strdup_printf("%*s", MRZ_TEXT_MAX + 1, TD3_DATA);
    assert_outcome(mrz_information_from_text(text + 1, &error), &error, ANNA, NULL);
    assert_outcome(mrz_information_from_text(text, &error), &error, NULL, "longer than 1024");
    assert_outcome(can_from_text(text, &error), &error, NULL, "CAN is longer");
    assert_outcome(mrz_information_from_fields(text, "", "", &error), &error, NULL,
                   "number is longer");
    assert_outcome(mrz_information_from_fields("1", text, "", &error), &error, NULL,
                   "birth is longer");
}

static const struct {
    const char *number, *birth, *expiry, *password, *cause;
} fields[] = {
    {"L898902C", "690806", "940623", ANNA, NULL},
    {" l898 902c<<<\r\n", "1969-08-06", " 1994-06-23\n", ANNA, NULL},
    {"D23145890734", "340712", "950712", PETER, NULL},
    {"L898902C", "1969-<<-<<", "940623", "L898902C<369<<<<99406236", NULL},
    {"L898902C", "690806", "999999", "L898902C<369080619999998", NULL},
    {"L898902C", "999999", "940623", NULL, "date of birth"},
    {"", "690806", "940623", NULL, "document number"},
    {"L898/902C", "690806", "940623", NULL, "document number"},
    {"123456789012345678901234", "690806", "940623", NULL, "document number"},
    {"L898902C", "06-08-1969", "940623", NULL, "date of birth"},
    {"L898902C", "691306", "940623", NULL, "date of birth"},
    {"L898902C", "690806", "230694", NULL, "date of expiry"},
    {"L898902C", "690806", "94062", NULL, "date of expiry"},
};

START_TEST(fields_as_typed)
{
    struct error error;
    assert_outcome(
        mrz_information_from_fields(fields[_i].number, fields[_i].birth, fields[_i].expiry, &error),
        &error, fields[_i].password, fields[_i].cause);
}

START_TEST(can_as_typed)
{
    struct error error;
    assert_outcome(can_from_text("\ufeff012 345\r\n", &error), &error, "012345", NULL);
    assert_outcome(can_from_text("12345", &error), &error, NULL, "digits");
    assert_outcome(can_from_text("12345O", &error), &error, NULL, "digits");
    assert_outcome(can_from_text("12345678901", &error), &error, NULL, "digits");
}

static const char *const holders[][2] = {
    {TD3_NAME TD3_DATA, "TD3|P|UTO|ERIKSSON|ANNA MARIA|L898902C|UTO|F|690806|940623|ZE184226B||"},
    {TD2_NAME TD2_DATA, "TD2|I|UTO|STEVENSON|PETER JOHN|D23145890734|UTO|M|340712|950712|||"},
    {TD2_DATA, "TD2|||||D23145890734|UTO|M|340712|950712|||"},
    {"IDD<<D23145890<7349<AB<<<<<<<<"
     "3407127<9507122D<<CD<<<<<<<<<2"
     "A<NAME<THAT<FILLS<ALL<THE<LINE",
     "TD1|ID|D|A NAME THAT FILLS ALL THE LINE||D23145890734|D||340712|950712|AB|CD|composite"},
    {TD3_NAME "\nL898902C<0UTO6908060F9406230<<<<<<<<<<<<<<<0",
     "TD3|P|UTO|ERIKSSON|ANNA MARIA|L898902C|UTO|F|690806|940623|||document number"},
};

START_TEST(holder_is_shown)
{
    struct mrz mrz;
    struct error error;
    ck_assert(!mrz_parse("P<UTO", &mrz, &error));
    ck_assert_msg(mrz_parse(holders[_i][0], &mrz, &error), "%s", error.text);
    g_autofree char *shown =
        g_strjoin("|", mrz.format, mrz.document_code, mrz.issuer, mrz.surname, mrz.given_names,
                  mrz.number, mrz.nationality, mrz.sex, mrz.birth, mrz.expiry, mrz.optional,
                  mrz.optional_2, mrz.wrong_field ? mrz.wrong_field : "", NULL);
    ck_assert_str_eq(shown, holders[_i][1]);
}

START_TEST(long_number_has_a_second_key)
{
    AUTO_SECRET *paul = secret_copy(SPAN(PAUL, strlen(PAUL)));
    AUTO_SECRET *anna = secret_copy(SPAN(ANNA, strlen(ANNA)));
    ck_assert(mrz_information_recount(paul) && !mrz_information_recount(anna));
    ck_assert_str_eq((const char *)paul->data, "D23145890735634071279507122");
    ck_assert_str_eq((const char *)anna->data, ANNA);
    ck_assert(mrz_information_recount(paul));
    ck_assert_str_eq((const char *)paul->data, PAUL);
}

START_TEST(expiry_goes_by_the_day)
{
    GDate today = {0};
    g_date_set_dmy(&today, 15, G_DATE_JUNE, 2026);
    ck_assert(mrz_has_expired(&(struct mrz){.expiry = "260614"}, &today));
    ck_assert(mrz_has_expired(&(struct mrz){.expiry = "940623"}, &today));
    ck_assert(!mrz_has_expired(&(struct mrz){.expiry = "260615"}, &today));
    ck_assert(!mrz_has_expired(&(struct mrz){.expiry = "999999"}, &today));
    ck_assert(!mrz_has_expired(&(struct mrz){.expiry = "20<<<<"}, &today));
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("mrz");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, zone_as_typed, 0, G_N_ELEMENTS(zones));
    tcase_add_test(tests, input_past_the_limit);
    tcase_add_loop_test(tests, fields_as_typed, 0, G_N_ELEMENTS(fields));
    tcase_add_test(tests, can_as_typed);
    tcase_add_test(tests, long_number_has_a_second_key);
    tcase_add_test(tests, expiry_goes_by_the_day);
    tcase_add_loop_test(tests, holder_is_shown, 0, G_N_ELEMENTS(holders));
    return suite;
}
