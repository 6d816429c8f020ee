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
};

#define TEXT(secret) ((const char *)(secret)->data)
#define BLANK " \t\n"

// Takes the password that a check has derived, since only its success matters here.
static bool passed(struct secret *password, const struct error *problem, GError **error)
{
    AUTO_SECRET *unused = password;
    return unused || BAD_USAGE(error, "%s",
                               speaks_english()
                                   ? problem->text
                                   : _("the MRZ, CAN, number or date is mistyped; compare it with "
                                       "the document, and mind 0 and O, 1 and I, 8 and B"));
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

static NfcsecAccessKey *key_from_text(const char *text, bool allow_can, GError **error)
{
    if (!check_text(text, allow_can, error))
        return NULL;
    return only_digits(text) ? nfcsec_access_key_new_can(text) : nfcsec_access_key_new_mrz(text);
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

static struct secret *ask(const char *question, GError **error)
{
    prompt("%s", question);
    AUTO_SECRET *line = input_read_line(INPUT_MAX, interrupt_cancellable(), error);
    if (line && memchr(line->data, '\n', line->size))
        prompt_was_echoed();
    return line ? decode(line, error) : NULL;
}

static NfcsecAccessKey *ask_for_dates(const char *number, bool allow_can, GError **error)
{
    AUTO_SECRET *birth = ask(_("Date of birth (YYYY-MM-DD):"), error);
    if (!birth)
        return NULL;
    // A long CAN looks like a document number.
    if (count_characters(TEXT(birth)) == 0 && only_digits(number))
        return key_from_text(number, allow_can, error);
    AUTO_SECRET *expiry = ask(_("Date of expiry (YYYY-MM-DD):"), error);
    struct error problem;
    if (!expiry || !passed(mrz_information_from_fields(number, TEXT(birth), TEXT(expiry), &problem),
                           &problem, error))
        return NULL;
    return nfcsec_access_key_new_fields(number, TEXT(birth), TEXT(expiry));
}

// Two lines of a TD1 would do, but whoever has typed those is about to type the third.
static bool is_whole_mrz(const char *text, unsigned lines)
{
    struct mrz mrz;
    WIPE_ON_EXIT(mrz);
    struct error unused;
    return lines == MRZ_LINES_MAX ||
           (mrz_parse(text, &mrz, &unused) &&
            (lines == 1 || mrz.surname[0] || strcmp(mrz.format, "TD1") != 0));
}

static NfcsecAccessKey *ask_for_more_lines(const struct secret *first, GError **error)
{
    AUTO_SECRET *text = secret_copy(secret_span(first));
    for (unsigned lines = 1; !is_whole_mrz(TEXT(text), lines); lines++) {
        AUTO_SECRET *line = ask(_("Next line:"), error);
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

// What is typed stays visible: nobody gets 88 characters right blindly.
static NfcsecAccessKey *interview(bool allow_can, GError **error)
{
    note(_("Type the machine-readable lines (MRZ), the six-digit card access number (CAN), or just "
           "the document number."));
    AUTO_SECRET *first = ask(_("MRZ, CAN or number:"), error);
    if (!first)
        return NULL;
    size_t count = count_characters(TEXT(first));
    if (count == 0 || (count == USUAL_CAN_SIZE && only_digits(TEXT(first))))
        return key_from_text(TEXT(first), allow_can, error);
    return count <= MRZ_NUMBER_MAX ? ask_for_dates(TEXT(first), allow_can, error)
                                   : ask_for_more_lines(first, error);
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
        NfcsecAccessKey *key = interview(allow_can, error);
        // Keeps the rest of a paste from reaching the shell and its history.
        tcflush(STDIN_FILENO, TCIFLUSH);
        return key;
    }
    AUTO_SECRET *input = from_input ? input_read_all(INPUT_MAX, interrupt_cancellable(), error)
                                    : read_path(path, error);
    AUTO_SECRET *text = input ? decode(input, error) : NULL;
    return text ? key_from_text(TEXT(text), allow_can, error) : NULL;
}
