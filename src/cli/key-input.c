#include "cli/key-input.h"

#include "base/hex.h"
#include "base/text.h"
#include "cli/failure.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "cli/streams.h"

#include <glib/gi18n.h>
#include <termios.h>
#include <unistd.h>

enum {
    KEY_MIN = 16,
    KEY_MAX = 64,
    KEY_TEXT_MAX = 4096,
    BASE64_KEY_MIN = 22, // characters, without padding
    TYPOS_MAX = 2,
    PASTE_PAUSE_MS = 1000, // a slow SSH link can split a paste
};

struct census {
    unsigned digits;
    unsigned strangers; // characters that hex_decode refuses
    unsigned first_stranger;
};

static struct census count_characters(const char *text)
{
    struct census census = {0};
    for (unsigned place = 1; *text; text = g_utf8_next_char(text), place++) {
        if (g_ascii_strncasecmp(text, "0x", 2) == 0) {
            text++;
            place++;
        } else if (g_ascii_isxdigit(*text)) {
            census.digits++;
        } else if (!g_ascii_isspace(*text) && !strchr(":,-", *text) && census.strangers++ == 0) {
            census.first_stranger = place;
        }
    }
    return census;
}

// Without padding, only a mix of cases and digits tells it from a long word.
static bool is_base64(const char *text)
{
    text += strspn(text, " \t\n");
    size_t length = strspn(text, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/\n");
    size_t padding = strspn(text + length, "=");
    const char *rest = text + length + padding;
    if (length < BASE64_KEY_MIN || rest[strspn(rest, " \t\n")] != '\0')
        return false;
    return padding > 0 || (strpbrk(text, G_CSET_A_2_Z) && strpbrk(text, G_CSET_a_2_z) &&
                           strpbrk(text, G_CSET_DIGITS "+/") && strcspn(text, "\n") % 4 == 0);
}

static void explain_not_hex(const char *text, GError **error)
{
    const char *token = "invalid-argument";
    struct census census = count_characters(text);
    if (census.strangers == 0 && census.digits % 2 == 1)
        failure_set(error, token,
                    _("the key has an odd number of hex digits (%u), so one is missing or too "
                      "many; copy it again"),
                    census.digits);
    else if (census.strangers == 0)
        failure_set(
            error, token,
            _("a separator splits an octet of the key; write each octet as two hex digits"));
    else if (census.strangers <= TYPOS_MAX && census.digits + census.strangers >= 2 * KEY_MIN)
        failure_set(error, token, _("character %u of the key is not a hex digit; correct it"),
                    census.first_stranger);
    else if (is_base64(text))
        failure_set(error, token,
                    _("the key looks like base64, not hex; convert it with: base64 -d | od -An -v "
                      "-tx1"));
    else
        failure_set(
            error, token,
            _("this is not hex, and a passphrase cannot be a key, because any peer could "
              "test guesses offline; use \"nfcsecctl key generate\" or \"nfcsecctl pair\""));
}

static bool check_size(size_t size, GError **error)
{
    if (size == 0)
        return BAD_USAGE(error, _("standard input is empty; give the key there, in hex"));
    return (size >= KEY_MIN && size <= KEY_MAX) ||
           BAD_USAGE(error,
                     _("the key has the wrong length: %zu hex digits, not %d to %d; \"nfcsecctl "
                       "key generate\" makes a good one"),
                     2 * size, 2 * KEY_MIN, 2 * KEY_MAX);
}

static struct secret *parse(struct span input, GError **error)
{
    if (input.size > KEY_TEXT_MAX) {
        failure_set(error, "invalid-argument",
                    _("the input has more than %d octets, far too many for a key; check the file"),
                    KEY_TEXT_MAX);
        return NULL;
    }
    AUTO_SECRET *text = text_decode(input);
    if (!text || !g_utf8_validate((const char *)text->data, -1, NULL)) {
        failure_set(error, "invalid-argument",
                    _("the input is not plain text; convert a binary key to hex with: od -An -v "
                      "-tx1"));
        return NULL;
    }
    AUTO_SECRET *key = hex_decode((const char *)text->data);
    if (!key)
        explain_not_hex((const char *)text->data, error);
    return key && check_size(key->size, error) ? g_steal_pointer(&key) : NULL;
}

// A terminal shows a line that lacks its end only outside the canonical mode.
static bool more_is_typed(const struct termios *mode)
{
    if (input_comes_within(PASTE_PAUSE_MS))
        return true;
    struct termios by_octet = *mode;
    by_octet.c_lflag &= ~(tcflag_t)ICANON;
    by_octet.c_cc[VMIN] = 1;
    tcsetattr(STDIN_FILENO, TCSANOW, &by_octet);
    bool more = input_comes_within(0);
    tcsetattr(STDIN_FILENO, TCSANOW, mode);
    if (more)
        prompt(_("The key goes on; press Enter at its end:"));
    return more;
}

// A key that was copied from a mail or a narrow window comes as several lines.
static struct secret *read_lines(const struct termios *mode, GError **error)
{
    AUTO_SECRET *text = secret_new(KEY_TEXT_MAX + 1);
    struct writer lines = secret_writer(text);
    for (bool more = true; more;) {
        AUTO_SECRET *line =
            input_read_line(KEY_TEXT_MAX - lines.size, interrupt_cancellable(), error);
        if (!line)
            return NULL;
        writer_put(&lines, secret_span(line));
        bool ended = memchr(line->data, '\n', line->size);
        if (ended)
            prompt_was_echoed();
        more = ended && lines.size <= KEY_TEXT_MAX && more_is_typed(mode);
    }
    text->size = lines.size;
    return g_cancellable_set_error_if_cancelled(interrupt_cancellable(), error)
               ? NULL
               : g_steal_pointer(&text);
}

static struct secret *read_input(GError **error)
{
    struct termios usual;
    if (tcgetattr(STDIN_FILENO, &usual) < 0)
        return input_read_all(KEY_TEXT_MAX, interrupt_cancellable(), error);

    struct termios hidden = usual;
    hidden.c_lflag = (hidden.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
    tcsetattr(STDIN_FILENO, TCSANOW, &hidden);
    prompt(_("Key in hex (not shown):"));
    struct secret *text = read_lines(&hidden, error);
    // The flush keeps the rest of an overlong paste from reaching the shell.
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual);
    return text;
}

struct secret *key_input_read(GError **error)
{
    AUTO_SECRET *input = read_input(error);
    return input ? parse(secret_span(input), error) : NULL;
}

// A UUID has as many digits as the shortest key, but makes a fair name.
bool looks_like_key(const char *argument)
{
    AUTO_SECRET *octets = hex_decode(argument);
    return octets && octets->size >= KEY_MIN && !g_uuid_string_is_valid(argument);
}
