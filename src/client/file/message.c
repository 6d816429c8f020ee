#include "client/file/message.h"

#include "base/greeting.h"
#include "base/text.h"

#include <string.h>

#define MAGIC SPAN(FILE_MAGIC, strlen(FILE_MAGIC))

static const struct layout {
    bool has_number;
    size_t octets_min, octets_max;
} layouts[] = {
    [FILE_OFFER] = {true, 1, FILE_NAME_MAX},
    [FILE_READY] = {false, 0, 0},
    [FILE_ACCEPT] = {false, 0, 0},
    [FILE_DIGEST] = {false, FILE_DIGEST_SIZE, FILE_DIGEST_SIZE},
    [FILE_HAVE] = {true, FILE_DIGEST_SIZE, FILE_DIGEST_SIZE},
    [FILE_START] = {true, 0, 0},
    [FILE_DATA] = {false, 1, FILE_CHUNK_SIZE},
    [FILE_SAVED] = {false, 0, 0},
    [FILE_REFUSAL] = {true, 0, 0},
};

// Only what fits an off_t.
static bool read_number(struct cursor *cursor, uint64_t *number)
{
    uint32_t high, low;
    if (!cursor_uint(cursor, 4, &high) || !cursor_uint(cursor, 4, &low))
        return false;
    *number = (uint64_t)high << 32 | low;
    return *number <= INT64_MAX;
}

enum file_reading file_message_read(struct span octets, struct file_message *message)
{
    struct cursor cursor = cursor_over(octets);
    uint8_t version, type;
    if (!cursor_expect(&cursor, MAGIC) || !cursor_u8(&cursor, &version))
        return FILE_FOREIGN;
    if (version != FILE_VERSION)
        return FILE_OTHER_VERSION;
    if (!cursor_u8(&cursor, &type) || type < FILE_OFFER || type > FILE_REFUSAL)
        return FILE_MALFORMED;

    const struct layout *layout = &layouts[type];
    *message = (struct file_message){.type = type};
    if ((layout->has_number && !read_number(&cursor, &message->number)) ||
        cursor.rest.size < layout->octets_min || cursor.rest.size > layout->octets_max)
        return FILE_MALFORMED;
    message->octets = cursor.rest;
    return FILE_READ;
}

void file_message_write(const struct file_message *message, struct writer *writer)
{
    writer_put(writer, MAGIC);
    writer_u8(writer, FILE_VERSION);
    writer_u8(writer, (uint8_t)message->type);
    if (layouts[message->type].has_number) {
        writer_uint(writer, 4, (uint32_t)(message->number >> 32));
        writer_uint(writer, 4, (uint32_t)message->number);
    }
    writer_put(writer, message->octets);
}

bool file_name_is_safe(struct span name)
{
    char text[FILE_NAME_MAX + 1] = "";
    if (name.size == 0 || name.size > FILE_NAME_MAX)
        return false;
    memcpy(text, name.data, name.size);
    // After a joiner, a name would look empty or hidden.
    return strlen(text) == name.size && text[0] != '.' && !strchr(text, '/') &&
           text_is_printable(text) && g_unichar_type(g_utf8_get_char(text)) != G_UNICODE_FORMAT;
}
