#include "cli/document-input.h"

#include "base/file.h"
#include "base/text.h"
#include "cli/streams.h"
#include "icao/mrz.h"

#include <errno.h>
#include <termios.h>
#include <unistd.h>

enum {
    INPUT_MAX = 4 * MRZ_TEXT_MAX,
    MRZ_LINES_MAX = 3,
    USUAL_CAN_SIZE = 6,
    DATE_TEXT_MAX = sizeof "YYYY-MM-DD" - 1,
    CARD_LINE_MAX = 32, // a line of TD1, give or take a miscounted filler
};

#define TEXT(secret) ((const char *)(secret)->data)
#define BLANK " \t\r\n"

static bool refuse(const struct error *problem, GError **error)
{
    return BAD_USAGE(error, "%s",
                     speaks_english()
                         ? problem->text
                         : _("the MRZ, CAN, number or date is mistyped; compare it with "
                             "the document, and mind 0 and O, 1 and I, 8 and B"));
}

// Takes the password that a check has derived, since only its success matters here.
static bool passed(struct secret *password, const struct error *problem, GError **error)
{
    AUTO_SECRET *unused = password;
    return unused || refuse(problem, error);
}

static size_t count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += !strchr(BLANK, *text);
    return count;
}

static bool only_digits(const char *text)
{
    return !text[strspn(text, G_CSET_DIGITS BLANK)];
}

static bool check_text(const char *text, bool allow_can, GError **error)
{
    struct error problem;
    if (count_characters(text) == 0)
        return BAD_USAGE(error, _("the input is empty; give the document's MRZ or CAN on standard "
                                  "input or with --file"));
    if (!only_digits(text))
        return passed(mrz_information_from_text(text, &problem), &problem, error);
    return passed(can_from_text(text, &problem), &problem, error) &&
           (allow_can ||
            BAD_USAGE(error, _("BAC cannot use a CAN; give the MRZ, or leave --method out")));
}

// Ends `text` before its last word, and returns that if it may be a date.
static const char *cut_date(char *text)
{
    char *start = text + strlen(g_strchomp(text));
    while (start > text && !strchr(BLANK, start[-1]))
        start--;
    if (start == text || strlen(start) > DATE_TEXT_MAX)
        return NULL;
    start[-1] = '\0';
    return start;
}

// Whether `text`, which is cut up, looks like a number and two dates.
static bool split_fields(char *text, const char *fields[MRZ_KEY_FIELDS])
{
    bool too_long_for_can = count_characters(text) > DATE_TEXT_MAX;
    fields[MRZ_NUMBER] = text;
    fields[MRZ_EXPIRY] = cut_date(text);
    fields[MRZ_BIRTH] = cut_date(text);
    size_t count = count_characters(text);
    return too_long_for_can && fields[MRZ_EXPIRY] && fields[MRZ_BIRTH] && count > 0 &&
           count <= MRZ_NUMBER_MAX;
}

static NfcsecAccessKey *key_from_text(const char *text, bool allow_can, GError **error)
{
    g_autoptr(GError) refusal = NULL;
    if (check_text(text, allow_can, &refusal))
        return only_digits(text) ? nfcsec_access_key_new_can(text)
                                 : nfcsec_access_key_new_mrz(text);
    AUTO_SECRET *copy = secret_copy(SPAN(text, strlen(text)));
    const char *fields[MRZ_KEY_FIELDS];
    if (!split_fields((char *)copy->data, fields)) {
        g_propagate_error(error, g_steal_pointer(&refusal));
        return NULL;
    }
    struct error problem;
    for (enum mrz_key_field field = 0; field < MRZ_KEY_FIELDS; field++)
        if (!mrz_check_field(field, fields[field], &problem) && !refuse(&problem, error))
            return NULL;
    return nfcsec_access_key_new_fields(fields[MRZ_NUMBER], fields[MRZ_BIRTH], fields[MRZ_EXPIRY]);
}

static struct secret *decode(const struct secret *input, GError **error)
{
    AUTO_SECRET *text = input->size <= INPUT_MAX ? text_decode(secret_span(input)) : NULL;
    if (text && g_utf8_validate(TEXT(text), -1, NULL))
        return g_steal_pointer(&text);
    failure_set(error, "invalid-argument",
                _("the input is not plain text of at most %d octets; give only the MRZ or the CAN, "
                  "in UTF-8 or UTF-16"),
                INPUT_MAX);
    return NULL;
}

struct interview {
    bool allow_can;
    bool ended; // no further answer can come
};

static struct secret *ask(struct interview *interview, const char *question, GError **error)
{
    prompt("%s", question);
    AUTO_SECRET *line = input_read_line(INPUT_MAX, interrupt_cancellable(), error);
    interview->ended = !line || !memchr(line->data, '\n', line->size);
    if (!interview->ended)
        prompt_was_echoed();
    return line ? decode(line, error) : NULL;
}

// Tells of the mistake and forgets it, if the question can be put again.
static bool may_ask_again(const struct interview *interview, GError **error)
{
    if (interview->ended)
        return false;
    note("%s", (*error)->message);
    g_clear_error(error);
    return true;
}

static struct secret *ask_for_date(struct interview *interview, enum mrz_key_field field,
                                   bool may_be_empty, GError **error)
{
    do {
        struct error problem;
        AUTO_SECRET *date = ask(interview,
                                field == MRZ_BIRTH ? _("Date of birth (YYYY-MM-DD):")
                                                   : _("Date of expiry (YYYY-MM-DD):"),
                                error);
        if (date && ((may_be_empty && count_characters(TEXT(date)) == 0) ||
                     mrz_check_field(field, TEXT(date), &problem) || refuse(&problem, error)))
            return g_steal_pointer(&date);
    } while (may_ask_again(interview, error));
    return NULL;
}

static NfcsecAccessKey *ask_for_dates(struct interview *interview, const char *number,
                                      GError **error)
{
    struct error problem;
    if (!mrz_check_field(MRZ_NUMBER, number, &problem) && !refuse(&problem, error))
        return NULL;
    // A long CAN looks like a document number.
    AUTO_SECRET *birth = ask_for_date(interview, MRZ_BIRTH, only_digits(number), error);
    if (!birth)
        return NULL;
    if (count_characters(TEXT(birth)) == 0)
        return key_from_text(number, interview->allow_can, error);
    AUTO_SECRET *expiry = ask_for_date(interview, MRZ_EXPIRY, false, error);
    return expiry ? nfcsec_access_key_new_fields(number, TEXT(birth), TEXT(expiry)) : NULL;
}

// Two lines of a TD1 would do, but whoever has typed those is about to type the third.
static bool is_whole_mrz(const char *text, unsigned lines, unsigned lines_max)
{
    struct mrz mrz;
    WIPE_ON_EXIT(mrz);
    struct error unused;
    return lines == lines_max || (mrz_parse(text, &mrz, &unused) &&
                                  (lines == 1 || mrz.surname[0] || strcmp(mrz.format, "TD1") != 0));
}

static NfcsecAccessKey *ask_for_more_lines(struct interview *interview, const struct secret *first,
                                           GError **error)
{
    AUTO_SECRET *text = secret_copy(secret_span(first));
    unsigned lines_max = MRZ_LINES_MAX - (count_characters(TEXT(first)) > CARD_LINE_MAX);
    for (unsigned lines = 1; !is_whole_mrz(TEXT(text), lines, lines_max); lines++) {
        AUTO_SECRET *line = ask(interview, _("Next line:"), error);
        if (!line)
            return NULL;
        if (count_characters(TEXT(line)) == 0)
            break;
        struct secret *longer = secret_new(text->size + line->size);
        struct writer writer = secret_writer(longer);
        writer_put(&writer, secret_span(text));
        writer_put(&writer, secret_span(line));
        secret_free(text);
        text = longer;
    }
    return key_from_text(TEXT(text), false, error);
}

static NfcsecAccessKey *ask_for_key(struct interview *interview, GError **error)
{
    AUTO_SECRET *first = ask(interview, _("MRZ, CAN or number:"), error);
    if (!first)
        return NULL;
    size_t count = count_characters(TEXT(first));
    AUTO_SECRET *copy = secret_copy(secret_span(first));
    const char *fields[MRZ_KEY_FIELDS];
    struct error unused;
    if (count == 0 || (count == USUAL_CAN_SIZE && only_digits(TEXT(first))) ||
        (split_fields((char *)copy->data, fields) &&
         mrz_check_field(MRZ_BIRTH, fields[MRZ_BIRTH], &unused)))
        return key_from_text(TEXT(first), interview->allow_can, error);
    return count <= MRZ_NUMBER_MAX ? ask_for_dates(interview, TEXT(first), error)
                                   : ask_for_more_lines(interview, first, error);
}

// What is typed stays visible: nobody gets 88 characters right blindly.
static NfcsecAccessKey *hold_interview(bool allow_can, GError **error)
{
    note(_("Type the machine-readable lines (MRZ), the six-digit card access number (CAN), or just "
           "the document number."));
    struct interview interview = {.allow_can = allow_can};
    NfcsecAccessKey *key;
    do
        key = ask_for_key(&interview, error);
    while (!key && may_ask_again(&interview, error));
    return key;
}

static struct secret *read_path(const char *path, GError **error)
{
    struct secret *input = file_read(path, INPUT_MAX);
    if (!input)
        failure_set(error, "invalid-argument",
                    _("the file of --file cannot be read (%s); name a short text file that holds "
                      "the MRZ or CAN"),
                    g_strerror(errno));
    return input;
}

NfcsecAccessKey *document_input_read(const char *path, bool allow_can, GError **error)
{
    bool from_input = !path || strcmp(path, "-") == 0;
    if (from_input && isatty(STDIN_FILENO)) {
        NfcsecAccessKey *key = hold_interview(allow_can, error);
        // Keeps the rest of a paste from reaching the shell and its history.
        tcflush(STDIN_FILENO, TCIFLUSH);
        return key;
    }
    AUTO_SECRET *input = from_input ? input_read_all(INPUT_MAX, interrupt_cancellable(), error)
                                    : read_path(path, error);
    AUTO_SECRET *text = input ? decode(input, error) : NULL;
    return text ? key_from_text(TEXT(text), allow_can, error) : NULL;
}
