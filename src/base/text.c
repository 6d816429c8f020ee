#include "base/text.h"

#include "base/cursor.h"

enum {
    NO_BREAK_SPACE = 0x00a0,
    ZERO_WIDTH_SPACE = 0x200b,
    ZERO_WIDTH_NON_JOINER = 0x200c,
    ZERO_WIDTH_JOINER = 0x200d,
    EMOJI_FIRST = 0x1f300,
    EMOJI_LAST = 0x1faff,
    BYTE_ORDER_MARK = 0xfeff,
    UTF8_MAX = 4,
};

enum encoding {
    UTF8,
    UTF16_LITTLE,
    UTF16_BIG,
};

// Without a mark, UTF-16 shows by the zero octet of its first, ASCII, character.
static enum encoding detect_encoding(struct span file)
{
    if (file.size < 2)
        return UTF8;
    if (file.data[1] == 0 || (file.data[0] == 0xff && file.data[1] == 0xfe))
        return UTF16_LITTLE;
    if (file.data[0] == 0 || (file.data[0] == 0xfe && file.data[1] == 0xff))
        return UTF16_BIG;
    return UTF8;
}

static bool read_utf16_unit(struct cursor *file, enum encoding encoding, gunichar *unit)
{
    if (!cursor_uint(file, 2, unit))
        return false;
    if (encoding == UTF16_LITTLE)
        *unit = (*unit & 0xff) << 8 | *unit >> 8;
    return true;
}

// By hand, because g_convert would leave copies of a key in memory that nobody wipes.
static bool read_utf16(struct cursor *file, enum encoding encoding, gunichar *character)
{
    gunichar low;
    if (!read_utf16_unit(file, encoding, character))
        return false;
    if ((*character & 0xfc00) == 0xd800) {
        if (!read_utf16_unit(file, encoding, &low) || (low & 0xfc00) != 0xdc00)
            return false;
        *character = 0x10000 + ((*character & 0x3ff) << 10 | (low & 0x3ff));
    }
    return g_unichar_validate(*character);
}

static void put_character(struct writer *text, gunichar character, gunichar previous)
{
    if (character == BYTE_ORDER_MARK || character == ZERO_WIDTH_SPACE ||
        (character == '\n' && previous == '\r'))
        return;
    if (character == '\r')
        character = '\n';
    if (character == NO_BREAK_SPACE)
        character = ' ';
    size_t size = (size_t)g_unichar_to_utf8(character, NULL);
    g_unichar_to_utf8(character, (char *)writer_reserve(text, size));
}

struct secret *text_decode(struct span file)
{
    enum encoding encoding = detect_encoding(file);
    AUTO_SECRET *decoded = secret_new(file.size / 2 * 3 + UTF8_MAX);
    struct writer text = secret_writer(decoded);
    struct cursor rest = cursor_over(file);
    gunichar character = 0;

    for (gunichar previous = 0; !cursor_at_end(&rest); previous = character) {
        if (encoding == UTF8) {
            character =
                g_utf8_get_char_validated((const char *)rest.rest.data, (gssize)rest.rest.size);
            bool valid = g_unichar_validate(character);
            size_t size = valid ? (size_t)g_unichar_to_utf8(character, NULL) : 1;
            struct span octets;
            if (!cursor_take(&rest, size, &octets) || octets.data[0] == 0)
                return NULL;
            if (!valid) {
                writer_put(&text, octets);
                continue;
            }
        } else if (!read_utf16(&rest, encoding, &character) || character == 0) {
            return NULL;
        }
        put_character(&text, character, previous);
    }
    decoded->size = text.size;
    return g_steal_pointer(&decoded);
}

static bool is_visible(gunichar character)
{
    return g_unichar_validate(character) && g_unichar_isprint(character) &&
           g_unichar_type(character) != G_UNICODE_LINE_SEPARATOR &&
           g_unichar_type(character) != G_UNICODE_PARAGRAPH_SEPARATOR;
}

// Persian, the Indic scripts and emoji are spelt with joiners. An emoji may be newer than GLib.
static bool is_printable(gunichar character)
{
    return is_visible(character) || character == ZERO_WIDTH_NON_JOINER ||
           character == ZERO_WIDTH_JOINER || (character >= EMOJI_FIRST && character <= EMOJI_LAST);
}

static size_t prefix_that(bool (*fits)(gunichar), const char *text)
{
    const char *next = text;
    while (*next && fits(g_utf8_get_char_validated(next, -1)))
        next = g_utf8_next_char(next);
    return (size_t)(next - text);
}

bool text_is_visible(const char *text)
{
    return text[prefix_that(is_visible, text)] == '\0';
}

bool text_is_printable(const char *text)
{
    return text[prefix_that(is_printable, text)] == '\0';
}

void text_make_printable(char *text)
{
    while (*(text += prefix_that(is_printable, text)))
        *text = '?';
}

bool text_is_equivalent(const char *one, const char *other)
{
    if (g_str_is_ascii(one) && g_str_is_ascii(other))
        return strcmp(one, other) == 0;
    if (!g_utf8_validate(one, -1, NULL) || !g_utf8_validate(other, -1, NULL))
        return false;
    g_autofree char *first = g_utf8_normalize(one, -1, G_NORMALIZE_NFD);
    g_autofree char *second = g_utf8_normalize(other, -1, G_NORMALIZE_NFD);
    return strcmp(first, second) == 0;
}
