#include "icao/data-groups.h"

#include "icao/tlv.h"

enum {
    TAG_COM = 0x60,
    TAG_LIST = 0x5c,
    TAG_MRZ = 0x5f1f,
    TAG_TEMPLATES = 0x7f61,
    TAG_TEMPLATE = 0x7f60,
    TAG_RECORD = 0x5f2e,
    TAG_RECORD_OF_TLV = 0x7f2e,
    CONSTRUCTED = 0x20,

    MRZ_SIZE_MAX = 90, // TD1, the one with three lines
    NESTING_MAX = 12,

    // Parts of a record by ISO/IEC 19794-5 that are passed over.
    RECORD_HEADER_REST = 10,
    FACE_HEADER_REST = 14,
    FEATURE_POINT_SIZE = 8,
    IMAGE_HEADER_SIZE = 12,
};

static const uint8_t group_tags[DATA_GROUPS + 1] = {
    0,    0x61, 0x75, 0x63, 0x76, 0x65, 0x66, 0x67, 0x68,
    0x69, 0x6a, 0x6b, 0x6c, 0x6d, 0x6e, 0x6f, 0x70,
};

static bool find_in_file(struct span file, uint32_t file_tag, uint32_t tag, struct span *value)
{
    return tlv_expect(&(struct cursor){file}, file_tag, value) && tlv_find(*value, tag, value);
}

bool com_list_groups(struct span com, bool listed[DATA_GROUPS + 1])
{
    struct span tags;
    memset(listed, 0, (DATA_GROUPS + 1) * sizeof *listed);
    if (!find_in_file(com, TAG_COM, TAG_LIST, &tags))
        return false;
    for (size_t number = 1; number <= DATA_GROUPS; number++)
        listed[number] = memchr(tags.data, group_tags[number], tags.size) != NULL;
    return true;
}

struct secret *dg1_mrz_text(struct span dg1)
{
    struct span zone;
    if (!find_in_file(dg1, group_tags[1], TAG_MRZ, &zone) || zone.size < 2 ||
        zone.size > MRZ_SIZE_MAX)
        return NULL;
    size_t width = zone.size == MRZ_SIZE_MAX ? zone.size / 3 : (zone.size + 1) / 2;
    struct secret *text = secret_new(zone.size + (zone.size - 1) / width);
    struct writer writer = secret_writer(text);
    for (size_t i = 0; i < zone.size; i++) {
        if (i > 0 && i % width == 0)
            writer_u8(&writer, '\n');
        writer_u8(&writer, g_ascii_isprint(zone.data[i]) ? zone.data[i] : '?');
    }
    return text;
}

// By the image's own first octets, which a viewer goes by too, and not by what the record claims.
static bool recognize(struct span image, struct portrait *portrait)
{
    struct cursor start = cursor_over(image);
    bool jpeg = cursor_expect(&start, OCTETS(0xff, 0xd8, 0xff));
    *portrait = (struct portrait){image, jpeg ? IMAGE_JPEG : IMAGE_JPEG_2000};
    return jpeg || cursor_expect(&start, OCTETS(0, 0, 0, 0x0c, 'j', 'P', ' ', ' ')) ||
           cursor_expect(&start, OCTETS(0xff, 0x4f, 0xff, 0x51));
}

static bool read_19794(struct span record, struct portrait *portrait)
{
    struct cursor cursor = cursor_over(record), face;
    struct span skipped;
    uint32_t size, points;
    return cursor_expect(&cursor, OCTETS('F', 'A', 'C', 0)) &&
           cursor_take(&cursor, RECORD_HEADER_REST, &skipped) &&
           cursor_uint(&cursor, sizeof size, &size) && size >= sizeof size &&
           cursor_take(&cursor, MIN(size - sizeof size, cursor.rest.size), &face.rest) &&
           cursor_uint(&face, 2, &points) &&
           cursor_take(&face, FACE_HEADER_REST + points * FEATURE_POINT_SIZE + IMAGE_HEADER_SIZE,
                       &skipped) &&
           recognize(face.rest, portrait);
}

// The standard is made to be extended, so this takes the first image wherever it is nested.
static bool read_39794(struct span objects, unsigned depth, struct portrait *portrait)
{
    struct cursor cursor = cursor_over(objects);
    struct tlv object;
    for (const uint8_t *start = objects.data; depth < NESTING_MAX && tlv_read(&cursor, &object);
         start = cursor.rest.data)
        if (*start & CONSTRUCTED ? read_39794(object.value, depth + 1, portrait)
                                 : recognize(object.value, portrait))
            return true;
    return false;
}

bool dg2_portrait(struct span dg2, struct portrait *portrait)
{
    struct span templates, first, record;
    if (!find_in_file(dg2, group_tags[2], TAG_TEMPLATES, &templates) ||
        !tlv_find(templates, TAG_TEMPLATE, &first))
        return false;
    if (tlv_find(first, TAG_RECORD, &record))
        return read_19794(record, portrait);
    return tlv_find(first, TAG_RECORD_OF_TLV, &record) &&
           (read_19794(record, portrait) || read_39794(record, 0, portrait));
}
