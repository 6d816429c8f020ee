#include "cli/output.h"

#include "base/hex.h"
#include "base/text.h"
#include "cli/interrupt.h"
#include "cli/streams.h"

#include <stdio.h>

#define ERASE_LINE "\r\033[K"

// What must go to standard error before the next line can.
static const char *line_opener = "";
static GError *print_failure;

// The C locale says ASCII, but passing UTF-8 through keeps a key's name usable there.
static char *to_locale(const char *text)
{
    const char *charset;
    char *converted = NULL;
    if (!g_get_charset(&charset) && strcmp(charset, "ANSI_X3.4-1968") != 0)
        converted = g_convert_with_fallback(text, -1, charset, "UTF-8", "?", NULL, NULL, NULL);
    return converted ? converted : g_strdup(text);
}

G_GNUC_PRINTF(1, 0) static char *format_line(const char *format, va_list arguments)
{
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    text_make_printable(line);
    return to_locale(line);
}

#define FORMAT_LINE(line, format)                                                                  \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    g_autofree char *line = format_line(format, arguments); /* NOLINT: a name, not a value */      \
    va_end(arguments)

void note(const char *format, ...)
{
    FORMAT_LINE(line, format);
    fprintf(stderr, "%s%s\n", line_opener, line);
    line_opener = "";
}

void prompt(const char *format, ...)
{
    FORMAT_LINE(line, format);
    fprintf(stderr, "%s%s ", line_opener, line);
    line_opener = "\n";
}

void prompt_was_echoed(void)
{
    line_opener = "";
}

void note_progress(const char *text)
{
    g_autofree char *printable = g_strdup(text);
    text_make_printable(printable);
    g_autofree char *line = to_locale(printable);
    fprintf(stderr, ERASE_LINE "%s", line);
    line_opener = ERASE_LINE;
}

void note_progress_end(void)
{
    fputs(line_opener, stderr);
    line_opener = "";
}

// Pure ASCII, since json-glib lets through control characters that a terminal would obey.
static char *json_text(JsonObject *object)
{
    g_autoptr(JsonNode) node = json_node_init_object(json_node_alloc(), object);
    g_autofree char *loose = json_to_string(node, false);
    g_autofree char *valid = g_utf8_make_valid(loose, -1);
    g_autofree gunichar2 *units = g_utf8_to_utf16(valid, -1, NULL, NULL, NULL);
    GString *text = g_string_new("");
    for (const gunichar2 *unit = units; *unit; unit++)
        if (*unit >= ' ' && *unit <= '~')
            g_string_append_c(text, (char)*unit);
        else
            g_string_append_printf(text, "\\u%04x", *unit);
    return g_string_free(text, false);
}

void note_json(JsonObject *object)
{
    g_autofree char *text = json_text(object);
    note("%s", text);
}

// In one write, so that the lines of two programs do not mix.
static void put(const char *const *parts, GCancellable *cancellable)
{
    size_t size = 0;
    for (const char *const *part = parts; *part; part++)
        size += strlen(*part);
    AUTO_SECRET *text = secret_new(size);
    for (char *end = (char *)text->data; *parts; parts++)
        end = g_stpcpy(end, *parts);
    struct span rest = secret_span(text);
    if (!print_failure && !output_write(&rest, cancellable, &print_failure))
        g_assert(print_failure);
}

#define PUT(...) put((const char *const[]){__VA_ARGS__, NULL}, interrupt_cancellable())

void print(const char *format, ...)
{
    FORMAT_LINE(line, format);
    PUT(line, "\n");
}

void print_json(JsonObject *object)
{
    g_autofree char *text = json_text(object);
    PUT(text, "\n");
}

void print_json_even_if_interrupted(JsonObject *object)
{
    g_autofree char *text = json_text(object);
    put((const char *const[]){text, "\n", NULL}, interrupted() ? NULL : interrupt_cancellable());
}

void print_json_with_secret(JsonObject *object, const char *member, const char *secret)
{
    g_autofree char *rest = json_text(object);
    PUT("{\"", member, "\":\"", secret, json_object_get_size(object) > 0 ? "\"," : "\"", rest + 1,
        "\n");
}

void print_secret(const char *secret)
{
    PUT(secret, "\n");
}

void print_help(const char *text)
{
    g_autofree char *converted = to_locale(text);
    PUT(converted);
}

bool print_check(GError **error)
{
    if (!print_failure)
        return true;
    g_propagate_error(error, g_steal_pointer(&print_failure));
    return false;
}

void json_set_hex(JsonObject *object, const char *member, struct span octets)
{
    g_autofree char *text = hex_string(octets);
    json_object_set_string_member(object, member, text);
}

void json_set_text_or_null(JsonObject *object, const char *member, const char *text)
{
    json_object_set_string_member(object, member, text && *text ? text : NULL);
}

JsonArray *json_add_array(JsonObject *object, const char *member)
{
    JsonArray *array = json_array_new();
    json_object_set_array_member(object, member, array);
    return array;
}

void json_set_number_or_null(JsonObject *json, const char *member, uint32_t number, uint32_t none)
{
    if (number == none)
        json_object_set_null_member(json, member);
    else
        json_object_set_int_member(json, member, number);
}
