// Reading a file from a chip that answers as the input says. The file starts with a piece of the
// input, and goes on without end.
#include "fuzz/fuzz.h"
#include "icao/reading.h"
#include "icao/tlv.h"

enum answer {
    AS_ASKED,
    OTHER_LENGTH,
    STATUS_ONLY,
    ANYTHING,
    ANSWER_COUNT,
};

enum {
    EXCHANGES_MAX = 400 // enough for offsets of three octets
};

struct chip {
    struct cursor *input;
    struct span start;
    bool lied;
    unsigned exchanges;
    size_t done;
};

static uint8_t octet_at(const struct chip *chip, size_t offset)
{
    return offset < chip->start.size ? chip->start.data[offset] : (uint8_t)(offset % 251);
}

static void put_content(const struct chip *chip, const struct apdu *read, size_t size,
                        struct writer *answer)
{
    uint32_t offset = (uint32_t)read->p1 << 8 | read->p2;
    if (read->ins == INS_READ_BINARY_ODD) {
        struct cursor number;
        g_assert_true(tlv_find(read->data, 0x54, &number.rest) &&
                      cursor_uint(&number, number.rest.size, &offset));
        tlv_write_header(answer, 0x53, size);
    } else {
        g_assert_true(offset <= INT16_MAX);
    }
    for (size_t i = 0; i < size; i++)
        writer_u8(answer, octet_at(chip, offset + i));
}

static struct secret *transmit(void *context, struct span octets, struct error *error)
{
    struct chip *chip = context;
    struct apdu command;
    g_assert_true(apdu_parse(octets, &command) && !apdu_is_extended(&command));
    if (++chip->exchanges > EXCHANGES_MAX) {
        error_format(error, ERROR_LINK_LOST, "the card is gone");
        return NULL;
    }
    enum answer kind = draw_octet(chip->input) % ANSWER_COUNT;
    chip->lied |= kind == ANYTHING;
    if (kind == ANYTHING)
        return secret_copy(draw_piece(chip->input));

    uint8_t buffer[TLV_HEADER_MAX + SHORT_LE_MAX + 2];
    struct writer answer = WRITER_ON(buffer);
    if (command.ins != INS_SELECT && kind != STATUS_ONLY)
        put_content(chip, &command, kind == AS_ASKED ? command.le : draw_octet(chip->input),
                    &answer);
    writer_uint(&answer, 2, kind == STATUS_ONLY ? draw_number(chip->input, 2) : SW_OK);
    return secret_copy(writer_span(&answer));
}

static bool on_progress(void *user, size_t done, size_t total)
{
    struct chip *chip = user;
    g_assert_true(done > chip->done && done <= total && total <= DOCUMENT_FILE_MAX);
    chip->done = done;
    return true;
}

void fuzz(struct cursor *input)
{
    struct chip chip = {.input = input, .start = draw_piece(input)};
    struct terminal terminal = {
        .card = {.transmit = transmit, .context = &chip},
        .read_limit = 223,
    };
    struct document_file file = document_file_of(FILE_DG1);
    struct error error = {0};
    AUTO_SECRET *content =
        reading_fetch(&terminal, &file, &(struct progress){on_progress, &chip}, &error);
    if (!content) {
        assert_explained(&error);
        return;
    }
    struct cursor cursor = cursor_over(secret_span(content));
    struct tlv object;
    g_assert_true(tlv_read(&cursor, &object) && cursor_at_end(&cursor));
    g_assert_true(chip.done == content->size);
    for (size_t i = 0; !chip.lied && i < content->size; i++)
        g_assert_true(content->data[i] == octet_at(&chip, i));
}
