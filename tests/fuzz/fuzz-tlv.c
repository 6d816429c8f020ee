// The same octets as BER-TLV objects, as a command APDU and as a file's name.
#include "fuzz/fuzz.h"
#include "icao/terminal.h"
#include "icao/tlv.h"

enum {
    DEPTH_MAX = 4
};

static void write_and_read_back(const struct tlv *object, size_t size_as_read)
{
    AUTO_SECRET *octets = secret_new(tlv_size(object->tag, object->value.size));
    struct writer writer = secret_writer(octets);
    tlv_write(&writer, object->tag, object->value);
    g_assert_true(writer.size == octets->size && writer.size <= size_as_read);
    struct cursor cursor = cursor_over(writer_span(&writer));
    struct span value;
    g_assert_true(tlv_expect(&cursor, object->tag, &value) && cursor_at_end(&cursor));
    g_assert_true(same(value, object->value));
}

static void read_objects(struct span objects, unsigned depth)
{
    struct cursor cursor = cursor_over(objects);
    struct span before = objects, first;
    for (struct tlv object; tlv_read(&cursor, &object); before = cursor.rest) {
        size_t size = before.size - cursor.rest.size;
        g_assert_true(lies_within(object.value, SPAN(before.data, size)));
        g_assert_true(size - object.value.size <= TLV_HEADER_MAX);
        g_assert_true(tlv_find(objects, object.tag, &first) && first.data <= object.value.data);
        write_and_read_back(&object, size);
        if (depth < DEPTH_MAX)
            read_objects(object.value, depth + 1);
    }
    g_assert_true(cursor.rest.data == before.data && cursor.rest.size == before.size);
}

static void read_command(struct span octets)
{
    struct apdu command;
    struct error error = {0};
    bool parsed = apdu_parse(octets, &command);
    if (parsed) {
        AUTO_SECRET *again = apdu_encode(&command);
        g_assert_true(same(secret_span(again), octets));
    }
    if (terminal_parse_command(octets, &command, &error))
        g_assert_true(parsed && !(command.cla & CLA_SECURE_MESSAGING));
    else
        assert_explained(&error);
}

static void read_file_name(const char *name)
{
    struct document_file file, again;
    struct error error = {0};
    if (document_file_parse(name, &file, &error))
        g_assert_true(document_file_parse(file.name, &again, &error) && again.id == file.id &&
                      again.in_master_file == file.in_master_file);
    else
        assert_explained(&error);
}

void fuzz(struct cursor *input)
{
    read_objects(input->rest, 0);
    read_command(input->rest);
    read_file_name(as_text(input->rest));
}
