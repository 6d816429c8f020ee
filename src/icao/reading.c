#include "icao/reading.h"

#include "icao/tlv.h"

enum {
    FIRST_READ = 4, // holds the header of any file under 64 KiB
    EVEN_OFFSET_MAX = 0x7fff,
    TAG_DATA = 0x53,
    TAG_OFFSET = 0x54,
    LIMIT_MIN = 16,
    ATTEMPTS_MAX = 8, // for one piece
};

// What we try when a chip refuses a length without naming another.
static const size_t shorter_limits[] = {192, 128, 64, 32};

struct reading {
    struct terminal *terminal;
    const struct document_file *file;
    struct error *error;
    struct response response;
};

static bool explain_status(const struct reading *reading)
{
    uint16_t status = reading->response.status;
    const char *name = reading->file->name;
    if (status == SW_FILE_NOT_FOUND)
        return FAIL(reading->error, ERROR_NO_SUCH_FILE,
                    "the document has no file %s; COM lists the data groups that it has", name);
    bool withheld = status == SW_SECURITY_STATUS || status == SW_CONDITIONS_OF_USE;
    unsigned group = document_file_group(reading->file->id);
    if (withheld && group != DG_FINGERS && group != DG_IRISES)
        return FAIL(reading->error, ERROR_ACCESS_DENIED,
                    "the chip withholds %s, so it serves only state terminals with that file, as "
                    "some identity cards do; present a passport",
                    name);
    if (withheld)
        return FAIL(reading->error, ERROR_ACCESS_DENIED,
                    "the chip withholds %s; fingerprints and irises are only for terminals with a "
                    "government's certificate",
                    name);
    return CHIP_FAULT(reading->error,
                      "the chip answered %04X while %s was read; lay the document down again",
                      status, name);
}

static bool select_file(struct reading *reading)
{
    uint16_t id = reading->file->id;
    struct apdu select = {
        .ins = INS_SELECT,
        .p1 = 0x02,
        .p2 = 0x0c,
        .data = OCTETS((uint8_t)(id >> 8), (uint8_t)id),
    };
    return terminal_exchange(reading->terminal, &select, &reading->response, reading->error) &&
           (reading->response.status == SW_OK || explain_status(reading));
}

// Past 15 bits the offset no longer fits P1 and P2 (9303-10 3.6.3).
static bool send_read(struct reading *reading, size_t offset, size_t le)
{
    uint8_t octets[TLV_HEADER_MAX];
    struct writer data = WRITER_ON(octets);
    struct apdu read = {.ins = INS_READ_BINARY, .le = le};
    if (offset <= EVEN_OFFSET_MAX) {
        read.p1 = (uint8_t)(offset >> 8);
        read.p2 = (uint8_t)offset;
    } else {
        size_t width = offset > UINT16_MAX ? 3 : 2;
        tlv_write_header(&data, TAG_OFFSET, width);
        writer_uint(&data, width, (uint32_t)offset);
        read.ins = INS_READ_BINARY_ODD;
        read.data = writer_span(&data);
    }
    return terminal_exchange(reading->terminal, &read, &reading->response, reading->error);
}

// With the odd instruction, Le counts the header around the data too.
static size_t length_to_ask(const struct terminal *terminal, size_t offset, size_t wanted)
{
    return MIN(offset > EVEN_OFFSET_MAX ? tlv_size(TAG_DATA, wanted) : wanted,
               terminal->read_limit);
}

// The length to try after `status` refused `le`, or 0 if there is none. A limit is remembered.
static size_t next_length(struct terminal *terminal, uint16_t status, size_t le)
{
    size_t next = 0;
    if ((status & 0xff00) == SW_USE_THIS_LENGTH)
        next = status & 0xff ? status & 0xff : SHORT_LE_MAX;
    for (size_t i = 0; status == SW_WRONG_LENGTH && !next && i < G_N_ELEMENTS(shorter_limits); i++)
        next = shorter_limits[i] < le ? shorter_limits[i] : 0;
    if (next >= LIMIT_MIN && next < le)
        terminal->read_limit = next;
    return next == le ? 0 : next;
}

static bool unwrap_piece(struct reading *reading, size_t offset, struct span *piece)
{
    struct span answer = secret_span(reading->response.data);
    *piece = answer;
    if (offset > EVEN_OFFSET_MAX && !tlv_find(answer, TAG_DATA, piece))
        *piece = SPAN_EMPTY;
    return piece->size > 0 ||
           CHIP_FAULT(
               reading->error,
               "the chip gives nothing of %s past octet %zu; the file is shorter than it says",
               reading->file->name, offset);
}

static bool ask_for_piece(struct reading *reading, size_t offset, size_t wanted, struct span *piece)
{
    struct terminal *terminal = reading->terminal;
    size_t le = length_to_ask(terminal, offset, wanted);
    for (int attempt = 1;; attempt++) {
        reading->response.status = 0;
        bool answered = send_read(reading, offset, le);
        uint16_t status = reading->response.status;
        if (answered && (status == SW_OK || status == SW_END_OF_FILE))
            return unwrap_piece(reading, offset, piece);
        le = attempt < ATTEMPTS_MAX ? next_length(terminal, status, le) : 0;
        if (le == 0)
            return answered && explain_status(reading);
        // The refusal came unprotected, so the keys are gone. A protected APDU is never sent twice.
        if (!answered && (!terminal_reopen(terminal, reading->error) || !select_file(reading)))
            return false;
    }
}

static bool recover(struct reading *reading)
{
    return terminal_recover(reading->terminal, reading->error) && select_file(reading);
}

// `piece` is not empty, may be shorter or longer than wanted, and lasts until the next exchange.
static bool read_piece(struct reading *reading, size_t offset, size_t wanted, struct span *piece)
{
    return ask_for_piece(reading, offset, wanted, piece) ||
           (recover(reading) && ask_for_piece(reading, offset, wanted, piece));
}

static void append(struct secret *content, struct span piece)
{
    struct writer writer = {content->data, content->capacity, content->size};
    writer_put(&writer, SPAN(piece.data, MIN(piece.size, content->capacity - content->size)));
    content->size = writer.size;
}

// Returns room for the whole file, holding its first octets.
static struct secret *read_start(struct reading *reading, size_t limit)
{
    AUTO_SECRET *start = secret_new(TLV_HEADER_MAX + SHORT_LE_MAX);
    start->size = 0;
    struct cursor cursor = cursor_over(SPAN_EMPTY);
    uint32_t tag, length;
    while (!tlv_read_header(&cursor, &tag, &length)) {
        // A longer header means a long file, so no read is spent on the header alone.
        size_t wanted = start->size < FIRST_READ ? FIRST_READ - start->size : SHORT_LE_MAX;
        struct span piece = SPAN_EMPTY;
        if (start->size >= TLV_HEADER_MAX) {
            error_format(reading->error, ERROR_PROTOCOL,
                         "%s does not start with a tag and a length; read it with Transmit",
                         reading->file->name);
            return NULL;
        }
        if (!read_piece(reading, start->size, wanted, &piece))
            return NULL;
        append(start, piece);
        cursor = cursor_over(secret_span(start));
    }
    size_t header_size = start->size - cursor.rest.size;
    if (length > limit - header_size) {
        error_format(reading->error, ERROR_TOO_LARGE,
                     "%s says that it has %u octets, and the limit is %zu; read it with Transmit",
                     reading->file->name, length, limit);
        return NULL;
    }
    struct secret *content = secret_new(header_size + length);
    content->size = 0;
    append(content, secret_span(start));
    return content;
}

static struct secret *read_selected(struct reading *reading, size_t limit,
                                    const struct progress *progress)
{
    AUTO_SECRET *content = read_start(reading, limit);
    while (content) {
        struct span piece = SPAN_EMPTY;
        if (progress && !progress->report(progress->user, content->size, content->capacity)) {
            error_format(reading->error, ERROR_CANCELLED, "the reading was given up");
            break;
        }
        if (content->size == content->capacity)
            return g_steal_pointer(&content);
        if (!read_piece(reading, content->size, content->capacity - content->size, &piece))
            break;
        append(content, piece);
    }
    return NULL;
}

static struct secret *fetch(struct terminal *terminal, const struct document_file *file,
                            size_t limit, const struct progress *progress, struct error *error)
{
    struct reading reading = {terminal, file, error, {0}};
    struct secret *content = select_file(&reading) || recover(&reading)
                                 ? read_selected(&reading, limit, progress)
                                 : NULL;
    response_clear(&reading.response);
    return content;
}

struct secret *reading_fetch(struct terminal *terminal, const struct document_file *file,
                             const struct progress *progress, struct error *error)
{
    if (file->in_master_file && terminal->card_access)
        return secret_copy(secret_span(terminal->card_access));
    if (file->in_master_file) {
        error_format(error, ERROR_NO_SUCH_FILE,
                     "the document has no CardAccess, as it has no PACE");
        return NULL;
    }
    if (!terminal->applet_selected && !terminal_select_applet(terminal, error) &&
        !terminal_recover(terminal, error))
        return NULL;
    return fetch(terminal, file, DOCUMENT_FILE_MAX, progress, error);
}

struct secret *reading_fetch_card_access(struct terminal *terminal, struct error *error)
{
    static const struct document_file file = {FILE_CARD_ACCESS, true, "CardAccess"};
    return fetch(terminal, &file, CARD_ACCESS_MAX, NULL, error);
}

bool reading_probe(struct terminal *terminal, struct error *error)
{
    struct document_file file = document_file_of(FILE_DG1);
    struct reading reading = {terminal, &file, error, {0}};
    struct span piece;
    bool given = select_file(&reading) && read_piece(&reading, 0, FIRST_READ, &piece);
    response_clear(&reading.response);
    return given;
}

struct secret *reading_fetch_card_security(struct terminal *terminal, struct error *error)
{
    static const struct document_file file = {FILE_CARD_SECURITY, true, "011D"};
    return fetch(terminal, &file, CARD_SECURITY_MAX, NULL, error);
}
