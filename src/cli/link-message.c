#include "cli/link-message.h"

#include "base/greeting.h"

#include <glib.h>
#include <string.h>

#define MAGIC SPAN(LINK_TEST_MAGIC, strlen(LINK_TEST_MAGIC))

// It ends up on a screen and in a bug report, so only plain characters are kept.
static bool read_word(struct cursor *cursor, char word[LINK_WORD_MAX + 1])
{
    uint8_t size;
    if (!cursor_u8(cursor, &size) || size > LINK_WORD_MAX || !cursor_copy(cursor, word, size))
        return false;
    word[size] = '\0';
    g_strcanon(word, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS ".-+~_", '?');
    return true;
}

enum link_reading link_message_read(struct span octets, enum link_type *type,
                                    struct link_side *side)
{
    struct cursor cursor = cursor_over(octets);
    uint8_t version, code;
    if (!cursor_expect(&cursor, MAGIC) || !cursor_u8(&cursor, &version))
        return LINK_FOREIGN;
    if (version != LINK_TEST_VERSION)
        return LINK_OTHER_VERSION;
    if (octets.size > LINK_MESSAGE_MAX || !cursor_u8(&cursor, &code) || code < LINK_HELLO ||
        code > LINK_OVER)
        return LINK_MALFORMED;
    *type = code;
    if (code == LINK_DATA)
        return LINK_READ;
    // What follows these is left for later releases.
    struct link_side told = {0};
    if (!cursor_uint(&cursor, 4, &told.serial_speed) || !cursor_uint(&cursor, 4, &told.fallbacks) ||
        !read_word(&cursor, told.program) || !read_word(&cursor, told.daemon) ||
        !read_word(&cursor, told.driver))
        return LINK_MALFORMED;
    *side = told;
    return LINK_READ;
}

static void write_word(struct writer *writer, const char *word)
{
    writer_u8(writer, (uint8_t)strlen(word));
    writer_put(writer, SPAN(word, strlen(word)));
}

void link_message_write(enum link_type type, const struct link_side *side, struct writer *writer)
{
    writer_put(writer, MAGIC);
    writer_put(writer, OCTETS(LINK_TEST_VERSION, (uint8_t)type));
    if (type == LINK_DATA) {
        size_t rest = LINK_MESSAGE_MAX - writer->size;
        memset(writer_reserve(writer, rest), 0, rest);
        return;
    }
    writer_uint(writer, 4, side->serial_speed);
    writer_uint(writer, 4, side->fallbacks);
    write_word(writer, side->program);
    write_word(writer, side->daemon);
    write_word(writer, side->driver);
}
