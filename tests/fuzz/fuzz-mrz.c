// The same text as an MRZ, as a CAN, and, split at its tabs, as the three fields of an MRZ.
#include "fuzz/fuzz.h"
#include "icao/mrz.h"

#define DIGITS "0123456789"
#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum {
    DATE_SIZE = 6,
    DATE_FIELD = DATE_SIZE + 1, // with its check digit
    AFTER_NUMBER = 1 + 2 * DATE_FIELD,
};

static bool made_of(const char *text, const char *alphabet)
{
    return text[strspn(text, alphabet)] == '\0';
}

static void check_refusal(const struct error *error)
{
    assert_explained(error);
    g_assert_true(error->code == ERROR_INVALID_ARGUMENT);
}

static void check_information(const struct secret *information)
{
    const char *text = (const char *)information->data;
    g_assert_true(strlen(text) == information->size && made_of(text, DIGITS CAPITALS "<"));
    size_t number = information->size - AFTER_NUMBER;
    g_assert_true(number >= 9 && number <= MRZ_NUMBER_MAX);
    const size_t sizes[] = {number, DATE_SIZE, DATE_SIZE};
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); text += sizes[i++] + 1)
        g_assert_true(text[sizes[i]] == mrz_check_digit(SPAN(text, sizes[i])));
}

static void read_zone(const char *text)
{
    struct mrz mrz;
    struct error error = {0};
    bool parsed = mrz_parse(text, &mrz, &error);
    AUTO_SECRET *information = mrz_information_from_text(text, &error);
    bool key_is_right = parsed && (!mrz.wrong_field || g_str_equal(mrz.wrong_field, "composite") ||
                                   g_str_equal(mrz.wrong_field, "optional data"));
    g_assert_true((information != NULL) == key_is_right);
    if (parsed) {
        const char *shown[] = {mrz.document_code, mrz.issuer,   mrz.surname,
                               mrz.given_names,   mrz.number,   mrz.nationality,
                               mrz.sex,           mrz.optional, mrz.optional_2};
        for (size_t i = 0; i < G_N_ELEMENTS(shown); i++)
            g_assert_true(made_of(shown[i], DIGITS CAPITALS " "));
    }
    if (!information) {
        check_refusal(&error);
        return;
    }
    check_information(information);
    const uint8_t *expiry = information->data + information->size - DATE_FIELD;
    g_assert_true(same(SPAN(expiry, DATE_SIZE), SPAN(mrz.expiry, strlen(mrz.expiry))));
    g_assert_true(same(SPAN(expiry - DATE_FIELD, DATE_SIZE), SPAN(mrz.birth, strlen(mrz.birth))));
}

static void read_fields(const char *text)
{
    g_auto(GStrv) fields = g_strsplit(text, "\t", 3);
    if (g_strv_length(fields) < 3)
        return;
    struct error error = {0};
    AUTO_SECRET *information = mrz_information_from_fields(fields[0], fields[1], fields[2], &error);
    if (information)
        check_information(information);
    else
        check_refusal(&error);
}

static void read_can(const char *text)
{
    struct error error = {0};
    AUTO_SECRET *can = can_from_text(text, &error);
    if (can)
        g_assert_true(can->size >= 6 && can->size <= 10 &&
                      made_of((const char *)can->data, DIGITS));
    else
        check_refusal(&error);
}

void fuzz(struct cursor *input)
{
    const char *text = as_text(input->rest);
    read_zone(text);
    read_fields(text);
    read_can(text);
}
