#include "icao/mrz.h"

#include "base/text.h"

#define INVALID(error, ...) FAIL(error, ERROR_INVALID_ARGUMENT, __VA_ARGS__)
#define DIGITS "0123456789"
#define NO_EXPIRY "999999"
#define ALPHABET DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ<"

enum {
    FILLER = '<',
    NUMBER_SIZE = 9,
    DATE_SIZE = 6,
    CODE_SIZE = 2,
    STATE_SIZE = 3,
    CAN_MIN = 6,
    CAN_MAX = 10,
    FIRST_EXPIRY_YEAR = 1980, // the MRZ has no century, and is no older than this
};

struct range {
    uint8_t start, size;
};

// Positions count from the start of the lines that have check digits, the "data". Its last
// character is the composite check digit, and the others follow their fields.
static const struct layout {
    const char *name;
    size_t width, data_size;
    bool name_last;
    bool optional_checked; // else it may hold the end of a long document number
    uint8_t number, birth, sex, expiry, nationality;
    struct range optional, optional_2, composite[4];
} layouts[] = {
    {"TD3", 44, 44, false, true, 0, 13, 20, 21, 10, {28, 14}, {0, 0}, {{0, 10}, {13, 7}, {21, 22}}},
    {"TD2", 36, 36, false, false, 0, 13, 20, 21, 10, {28, 7}, {0, 0}, {{0, 10}, {13, 7}, {21, 14}}},
    {"TD1",
     30,
     60,
     true,
     false,
     5,
     30,
     37,
     38,
     45,
     {15, 15},
     {48, 11},
     {{5, 25}, {30, 7}, {38, 7}, {48, 11}}},
};

// What was typed, in capitals and without white space.
struct typed {
    char text[MRZ_TEXT_MAX + 1];
    size_t size;
    size_t lines, first_line, last_line; // a count and two lengths; blank lines do not count
};

struct zone {
    const struct layout *layout;
    const char *data;
    struct span name_line;
    char number[MRZ_NUMBER_MAX + 1];
    char number_digit;
    struct span optional;
};

char mrz_check_digit(struct span characters)
{
    static const unsigned weights[] = {7, 3, 1};
    unsigned sum = 0;
    for (size_t i = 0; i < characters.size; i++) {
        unsigned c = characters.data[i];
        sum += weights[i % 3] * (g_ascii_isdigit(c)   ? c - '0'
                                 : g_ascii_isupper(c) ? c - 'A' + 10
                                                      : 0);
    }
    return (char)('0' + sum % 10);
}

static bool read_typed(const char *text, const char *what, struct typed *typed, struct error *error)
{
    *typed = (struct typed){0};
    size_t size = strnlen(text, MRZ_TEXT_MAX + 1);
    if (size > MRZ_TEXT_MAX)
        return INVALID(error, "the %s is longer than %d octets; give nothing else with it", what,
                       MRZ_TEXT_MAX);
    AUTO_SECRET *decoded = text_decode(SPAN(text, size));
    if (!decoded || decoded->size > MRZ_TEXT_MAX)
        return INVALID(error, "the %s is not plain text; type it as it is printed", what);
    bool line_begins = true;
    for (const char *c = (const char *)decoded->data; *c; c++) {
        line_begins |= *c == '\n';
        if (g_ascii_isspace(*c))
            continue;
        if (line_begins) {
            typed->lines++;
            typed->last_line = 0;
            line_begins = false;
        }
        // Scanners and word processors turn << into a guillemet, which has two octets too.
        bool guillemet =
            g_str_has_prefix(c, "«") || (typed->size > 0 && g_str_has_prefix(c - 1, "«"));
        typed->text[typed->size++] = (char)(guillemet ? FILLER : g_ascii_toupper(*c));
        typed->last_line++;
        typed->first_line += typed->lines == 1;
    }
    return true;
}

// A field that is all fillers may have a filler for its check digit (9303-4 4.2.2.2).
static bool digit_matches(const char *field, size_t size, char digit)
{
    return digit == mrz_check_digit(SPAN(field, size)) ||
           (digit == FILLER && strspn(field, "<") >= size);
}

static bool field_checks(const struct zone *zone, size_t start, size_t size)
{
    return digit_matches(zone->data + start, size, zone->data[start + size]);
}

// Some states count the filler that stands between the two parts of a long number.
static char other_check_digit(struct span number)
{
    if (number.size <= NUMBER_SIZE)
        return mrz_check_digit(number);
    uint8_t octets[MRZ_NUMBER_MAX + 1];
    WIPE_ON_EXIT(octets);
    struct writer printed = WRITER_ON(octets);
    writer_put(&printed, SPAN(number.data, NUMBER_SIZE));
    writer_u8(&printed, FILLER);
    writer_put(&printed, SPAN(number.data + NUMBER_SIZE, number.size - NUMBER_SIZE));
    return mrz_check_digit(writer_span(&printed));
}

static bool number_checks(const struct zone *zone)
{
    struct span number = SPAN(zone->number, strlen(zone->number));
    return zone->number_digit == mrz_check_digit(number) ||
           zone->number_digit == other_check_digit(number);
}

static bool composite_checks(const struct zone *zone)
{
    const struct layout *layout = zone->layout;
    uint8_t octets[64];
    WIPE_ON_EXIT(octets);
    struct writer covered = WRITER_ON(octets);
    for (size_t i = 0; i < G_N_ELEMENTS(layout->composite); i++)
        writer_put(&covered,
                   SPAN(zone->data + layout->composite[i].start, layout->composite[i].size));
    return zone->data[layout->data_size - 1] == mrz_check_digit(writer_span(&covered));
}

static const char *wrong_key_field(const struct zone *zone)
{
    const struct layout *layout = zone->layout;
    if (!number_checks(zone))
        return "document number";
    if (!field_checks(zone, layout->birth, DATE_SIZE))
        return "date of birth";
    return field_checks(zone, layout->expiry, DATE_SIZE) ? NULL : "date of expiry";
}

static const char *wrong_field(const struct zone *zone)
{
    const struct layout *layout = zone->layout;
    const char *wrong = wrong_key_field(zone);
    if (wrong)
        return wrong;
    if (layout->optional_checked &&
        !field_checks(zone, layout->optional.start, layout->optional.size))
        return "optional data";
    return composite_checks(zone) ? NULL : "composite";
}

// A filler in place of the check digit says that the number goes on in the optional field, up to
// its check digit and a filler (9303-5 4.2.2 note j).
static void join_number(struct zone *zone)
{
    const struct layout *layout = zone->layout;
    const char *optional = zone->data + layout->optional.start;
    memcpy(zone->number, zone->data + layout->number, NUMBER_SIZE);
    zone->number_digit = zone->data[layout->number + NUMBER_SIZE];
    zone->optional = SPAN(optional, layout->optional.size);
    size_t more = MIN(strcspn(optional, "<"), zone->optional.size);
    if (zone->number_digit != FILLER || layout->optional_checked || more == 0)
        return;
    memcpy(zone->number + NUMBER_SIZE, optional, more - 1);
    zone->number_digit = optional[more - 1];
    more = MIN(more + 1, zone->optional.size);
    zone->optional = SPAN(optional + more, zone->optional.size - more);
}

static bool date_fits(const struct zone *zone, size_t start)
{
    return strspn(zone->data + start, DIGITS) > DATE_SIZE && field_checks(zone, start, DATE_SIZE);
}

// How well the text fits a layout; 0 for not at all. People miscount the fillers after the name, so
// where the lengths do not tell the layout, the check digits do.
static unsigned lay_out(const struct typed *typed, const struct layout *layout, struct zone *zone)
{
    if (typed->size < layout->data_size || typed->size > layout->data_size + 2 * layout->width)
        return 0;
    size_t rest = typed->size - layout->data_size;
    *zone = (struct zone){
        .layout = layout,
        .data = typed->text + (layout->name_last ? 0 : rest),
        .name_line = SPAN(typed->text + (layout->name_last ? layout->data_size : 0), rest),
    };
    join_number(zone);
    bool framed = typed->lines == 1   ? rest == 0 || rest == layout->width
                  : layout->name_last ? typed->first_line == layout->width &&
                                            (rest == 0 || rest == typed->last_line)
                                      : typed->last_line == layout->width;
    unsigned right = (unsigned)(number_checks(zone) + date_fits(zone, layout->birth) +
                                date_fits(zone, layout->expiry));
    bool has_dates = strspn(zone->data + layout->expiry, DIGITS) >= DATE_SIZE;
    if (framed)
        return right > 0 || has_dates ? 2 * right + 1 : 0;
    return right == MRZ_KEY_FIELDS || (right == 2 && composite_checks(zone)) ? 2 * right : 0;
}

static bool find_zone(const char *text, struct typed *typed, struct zone *zone, struct error *error)
{
    if (!read_typed(text, "MRZ", typed, error))
        return false;
    size_t good = strspn(typed->text, ALPHABET);
    if (good < typed->size)
        return INVALID(error,
                       "character %zu of the MRZ is none of A to Z, 0 to 9 and <; type the "
                       "lines as they are printed",
                       good + 1);
    unsigned best = 0;
    struct zone candidate;
    WIPE_ON_EXIT(candidate);
    for (size_t i = 0; i < G_N_ELEMENTS(layouts); i++) {
        unsigned fit = lay_out(typed, &layouts[i], &candidate);
        if (fit > best) {
            best = fit;
            *zone = candidate;
        }
    }
    return best > 0 ||
           INVALID(error,
                   "these %zu characters are no MRZ; give 2 lines of 44 or of 36 characters, "
                   "or 3 lines of 30, with every <",
                   typed->size);
}

static void show(char *to, size_t capacity, const void *field, size_t size)
{
    size = MIN(size, capacity - 1);
    memcpy(to, field, size);
    to[size] = '\0';
    g_strstrip(g_strdelimit(to, "<", ' '));
}

#define SHOW(member, field, size) show(member, sizeof(member), field, size)

static void show_names(const struct zone *zone, struct mrz *mrz)
{
    struct cursor line = cursor_over(zone->name_line);
    struct span head = SPAN(zone->data, CODE_SIZE + STATE_SIZE);
    if (!zone->layout->name_last && !cursor_take(&line, head.size, &head))
        return;
    SHOW(mrz->document_code, head.data, CODE_SIZE);
    SHOW(mrz->issuer, head.data + CODE_SIZE, STATE_SIZE);
    const uint8_t *gap = memmem(line.rest.data, line.rest.size, "<<", 2);
    size_t surname = gap ? (size_t)(gap - line.rest.data) : line.rest.size;
    SHOW(mrz->surname, line.rest.data, surname);
    if (gap)
        SHOW(mrz->given_names, gap + 2, line.rest.size - surname - 2);
}

bool mrz_parse(const char *text, struct mrz *mrz, struct error *error)
{
    struct typed typed;
    struct zone zone;
    WIPE_ON_EXIT(typed);
    WIPE_ON_EXIT(zone);
    if (!find_zone(text, &typed, &zone, error))
        return false;
    const struct layout *layout = zone.layout;
    *mrz = (struct mrz){.format = layout->name, .wrong_field = wrong_field(&zone)};
    show_names(&zone, mrz);
    SHOW(mrz->number, zone.number, strlen(zone.number));
    SHOW(mrz->nationality, zone.data + layout->nationality, STATE_SIZE);
    SHOW(mrz->sex, zone.data + layout->sex, 1);
    SHOW(mrz->optional, zone.optional.data, zone.optional.size);
    SHOW(mrz->optional_2, zone.data + layout->optional_2.start, layout->optional_2.size);
    memcpy(mrz->birth, zone.data + layout->birth, DATE_SIZE);
    memcpy(mrz->expiry, zone.data + layout->expiry, DATE_SIZE);
    return true;
}

static unsigned two_digits(const char *pair)
{
    return (unsigned)((pair[0] - '0') * 10 + pair[1] - '0');
}

bool mrz_has_expired(const struct mrz *mrz, const GDate *today)
{
    if (strspn(mrz->expiry, DIGITS) != DATE_SIZE)
        return false;
    unsigned year = 1900 + two_digits(mrz->expiry), month = two_digits(mrz->expiry + 2),
             day = two_digits(mrz->expiry + 4);
    year += year < FIRST_EXPIRY_YEAR ? 100 : 0;
    if (!g_date_valid_dmy((GDateDay)day, (GDateMonth)month, (GDateYear)year))
        return false;
    GDate last = {0};
    g_date_set_dmy(&last, (GDateDay)day, (GDateMonth)month, (GDateYear)year);
    return g_date_compare(&last, today) < 0;
}

// 9303-11 9.7.2
static struct secret *join_information(const char *number, const char *birth, const char *expiry)
{
    const struct span fields[] = {SPAN(number, strlen(number)), SPAN(birth, DATE_SIZE),
                                  SPAN(expiry, DATE_SIZE)};
    struct secret *information =
        secret_new(fields[0].size + DATE_SIZE + DATE_SIZE + G_N_ELEMENTS(fields));
    struct writer writer = secret_writer(information);
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        writer_put(&writer, fields[i]);
        writer_u8(&writer, (uint8_t)mrz_check_digit(fields[i]));
    }
    return information;
}

bool mrz_information_recount(struct secret *information)
{
    struct span number =
        SPAN(information->data, information->size - DATE_SIZE - DATE_SIZE - MRZ_KEY_FIELDS);
    uint8_t usual = (uint8_t)mrz_check_digit(number), other = (uint8_t)other_check_digit(number);
    uint8_t *digit = &information->data[number.size];
    *digit = *digit == usual ? other : usual;
    return usual != other;
}

struct secret *mrz_information_from_text(const char *text, struct error *error)
{
    struct typed typed;
    struct zone zone;
    WIPE_ON_EXIT(typed);
    WIPE_ON_EXIT(zone);
    if (!find_zone(text, &typed, &zone, error))
        return NULL;
    const char *wrong = wrong_key_field(&zone);
    if (!wrong)
        return join_information(zone.number, zone.data + zone.layout->birth,
                                zone.data + zone.layout->expiry);
    error_format(error, ERROR_INVALID_ARGUMENT,
                 "the MRZ has a wrong check digit (%s); compare it with the document, and mind 0 "
                 "and O, 1 and I, 8 and B",
                 wrong);
    return NULL;
}

static bool read_number(const char *text, struct typed *number, struct error *error)
{
    if (!read_typed(text, "document number", number, error))
        return false;
    while (number->size > 0 && number->text[number->size - 1] == FILLER)
        number->text[--number->size] = '\0';
    if (number->size == 0 || number->size > MRZ_NUMBER_MAX ||
        strspn(number->text, ALPHABET) < number->size)
        return INVALID(error,
                       "the document number must be 1 to %d letters and digits; give it as "
                       "the MRZ has it, without its check digit",
                       MRZ_NUMBER_MAX);
    while (number->size < NUMBER_SIZE)
        number->text[number->size++] = FILLER;
    return true;
}

static bool at_most(const char *pair, unsigned limit)
{
    return strspn(pair, DIGITS) < 2 || two_digits(pair) <= limit;
}

static bool read_date(enum mrz_key_field field, const char *text, struct typed *date,
                      struct error *error)
{
    const char *what = field == MRZ_BIRTH ? "date of birth" : "date of expiry";
    if (!read_typed(text, what, date, error))
        return false;
    char *d = date->text;
    if (date->size == strlen("YYYY-MM-DD") && strspn(d, DIGITS "<") == 4 && d[4] == '-' &&
        d[7] == '-') {
        memmove(d, d + 2, 2);
        memmove(d + 2, d + 5, 2);
        memmove(d + 4, d + 8, 3);
    }
    if (field == MRZ_EXPIRY && strcmp(d, NO_EXPIRY) == 0)
        return true;
    return (strlen(d) == DATE_SIZE && strspn(d, DIGITS "<") == DATE_SIZE && at_most(d + 2, 12) &&
            at_most(d + 4, 31)) ||
           INVALID(error,
                   "the %s is no date; write YYMMDD or YYYY-MM-DD, with < for unknown digits",
                   what);
}

struct secret *mrz_information_from_fields(const char *number, const char *birth,
                                           const char *expiry, struct error *error)
{
    struct typed fields[3];
    WIPE_ON_EXIT(fields);
    if (!read_number(number, &fields[0], error) ||
        !read_date(MRZ_BIRTH, birth, &fields[1], error) ||
        !read_date(MRZ_EXPIRY, expiry, &fields[2], error))
        return NULL;
    return join_information(fields[0].text, fields[1].text, fields[2].text);
}

bool mrz_check_field(enum mrz_key_field field, const char *text, struct error *error)
{
    struct typed typed;
    WIPE_ON_EXIT(typed);
    return field == MRZ_NUMBER ? read_number(text, &typed, error)
                               : read_date(field, text, &typed, error);
}

struct secret *can_from_text(const char *text, struct error *error)
{
    struct typed can;
    WIPE_ON_EXIT(can);
    if (!read_typed(text, "CAN", &can, error))
        return NULL;
    if (can.size >= CAN_MIN && can.size <= CAN_MAX && strspn(can.text, DIGITS) == can.size)
        return secret_copy(SPAN(can.text, can.size));
    error_format(error, ERROR_INVALID_ARGUMENT,
                 "the CAN must be %d to %d digits; most documents have six, printed on the front",
                 CAN_MIN, CAN_MAX);
    return NULL;
}
