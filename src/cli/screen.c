#include "cli/screen.h"

#include "base/cursor.h"

#include <termios.h>
#include <unistd.h>

bool output_is_screen(void)
{
    struct termios mode;
    return tcgetattr(STDOUT_FILENO, &mode) == 0 && mode.c_oflag & OPOST;
}

struct secret *screen_filter_apply(struct screen_filter *filter, struct span octets)
{
    const gunichar incomplete = (gunichar)-2;
    struct secret *text = secret_new(filter->tail_size + octets.size);
    struct writer joined = secret_writer(text);
    writer_put(&joined, SPAN(filter->tail, filter->tail_size));
    writer_put(&joined, octets);
    filter->tail_size = 0;

    for (size_t place = 0, size; place < text->size; place += size) {
        uint8_t *next = text->data + place;
        size_t left = text->size - place;
        gunichar character = g_utf8_get_char_validated((const char *)next, (gssize)left);
        if (character == incomplete && *next >= 0x80 && octets.size > 0 &&
            left <= sizeof filter->tail && !memchr(next, 0, left)) {
            memcpy(filter->tail, next, left);
            filter->tail_size = left;
            text->size = place;
            break;
        }
        bool harmless =
            g_unichar_validate(character) &&
            (!g_unichar_iscntrl(character) || *next == '\t' || *next == '\n' || *next == '\r');
        size = harmless ? (size_t)g_unichar_to_utf8(character, NULL) : 1;
        if (!harmless)
            *next = '?';
    }
    return text;
}
