#include "base/hex.h"

void hex_encode(struct span octets, char *text)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < octets.size; i++) {
        *text++ = digits[octets.data[i] >> 4];
        *text++ = digits[octets.data[i] & 0x0f];
    }
    *text = '\0';
}

char *hex_string(struct span octets)
{
    char *text = g_malloc(HEX_SIZE(octets.size));
    hex_encode(octets, text);
    return text;
}

struct secret *hex_decode(const char *text)
{
    AUTO_SECRET *octets = secret_new(strlen(text) / 2);
    octets->size = 0;
    while (*text) {
        if (g_ascii_isspace(*text) || strchr(":,-", *text)) {
            text++;
        } else if (g_ascii_strncasecmp(text, "0x", 2) == 0) {
            text += 2;
        } else if (g_ascii_isxdigit(text[0]) && g_ascii_isxdigit(text[1])) {
            octets->data[octets->size++] =
                (uint8_t)(g_ascii_xdigit_value(text[0]) << 4 | g_ascii_xdigit_value(text[1]));
            text += 2;
        } else {
            return NULL;
        }
    }
    return g_steal_pointer(&octets);
}
