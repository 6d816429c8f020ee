#include "icao/ldif.h"

// Without its end.
static struct span next_line(struct cursor *file)
{
    struct span rest = file->rest;
    const uint8_t *end = memchr(rest.data, '\n', rest.size);
    size_t size = end ? (size_t)(end - rest.data) : rest.size, taken = end ? size + 1 : size;
    file->rest = SPAN(rest.data + taken, rest.size - taken);
    return SPAN(rest.data, size > 0 && rest.data[size - 1] == '\r' ? size - 1 : size);
}

// A line that starts with a space continues the one before.
static void next_unfolded(struct cursor *file, GString *line)
{
    g_string_truncate(line, 0);
    do {
        struct span piece = next_line(file);
        g_string_append_len(line, (const char *)piece.data, (gssize)piece.size);
    } while (cursor_expect(file, OCTETS(' ')));
}

static bool has_attribute(const GString *line, const char *name)
{
    size_t size = strlen(name);
    return g_ascii_strncasecmp(line->str, name, size) == 0 &&
           (line->str[size] == ':' || line->str[size] == ';');
}

bool ldif_recognize(struct span file)
{
    struct cursor cursor = cursor_over(file);
    if (!cursor_expect(&cursor, OCTETS(0xef, 0xbb, 0xbf)))
        cursor = cursor_over(file);
    g_autoptr(GString) line = g_string_new("");
    while (!cursor_at_end(&cursor) && (line->len == 0 || line->str[0] == '#'))
        next_unfolded(&cursor, line);
    return has_attribute(line, "dn") || has_attribute(line, "version");
}

static bool is_wanted(const GString *line)
{
    static const char *const names[] = {
        "pkdMasterListContent",    "CscaMasterListData", "certificateRevocationList",
        "authorityRevocationList", "cACertificate",      "userCertificate"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (has_attribute(line, names[i]))
            return true;
    return false;
}

GBytes *ldif_next(struct cursor *file)
{
    g_autoptr(GString) line = g_string_new("");
    while (!cursor_at_end(file)) {
        next_unfolded(file, line);
        const char *colon = is_wanted(line) ? strchr(line->str, ':') : NULL;
        // One colon is followed by text or by an address, which is never opened.
        if (colon && colon[1] == ':') {
            size_t size;
            uint8_t *value = g_base64_decode(colon + 2, &size);
            return g_bytes_new_take(value, size);
        }
    }
    return NULL;
}
