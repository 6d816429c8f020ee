// The messages of a file transfer. Each has one encoding, so what is read must be written the same.
#include "client/file/message.h"
#include "fuzz/fuzz.h"

static void check_name(struct span octets)
{
    if (!file_name_is_safe(octets))
        return;
    const char *name = as_text(octets);
    g_autofree char *path = g_canonicalize_filename(name, "/folder");
    g_autofree char *folder = g_path_get_dirname(path), *last = g_path_get_basename(path);
    g_assert_true(g_str_equal(folder, "/folder") && same(SPAN(last, strlen(last)), octets));
    g_assert_true(name[0] != '.' && octets.size <= FILE_NAME_MAX &&
                  g_utf8_validate(name, -1, NULL));
    for (const char *next = name; *next; next = g_utf8_next_char(next)) {
        gunichar character = g_utf8_get_char(next);
        GUnicodeType type = g_unichar_type(character);
        bool joins = next > name && (character == 0x200c || character == 0x200d);
        g_assert_true(type != G_UNICODE_CONTROL && (type != G_UNICODE_FORMAT || joins));
    }
}

void fuzz(struct cursor *input)
{
    struct span octets = draw_rest(input);
    struct file_message message;
    check_name(octets);
    if (file_message_read(octets, &message) != FILE_READ)
        return;
    g_assert_true(message.number <= INT64_MAX && lies_within(message.octets, octets));
    check_name(message.octets);
    uint8_t buffer[FILE_MESSAGE_MAX];
    struct writer again = WRITER_ON(buffer);
    file_message_write(&message, &again);
    g_assert_true(same(writer_span(&again), octets));
}
