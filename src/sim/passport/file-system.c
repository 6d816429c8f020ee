// SELECT and READ BINARY (ICAO 9303-10 3.6), and the ways in which chips get them wrong.
#include "icao/files.h"
#include "icao/tlv.h"
#include "sim/passport/instructions.h"

enum {
    SELECT_ANY = 0x00,
    SELECT_FILE = 0x02,
    SELECT_APPLET = 0x04,
    P1_SHORT_ID = 0x80,
    TAG_CONTENT = 0x53,
    TAG_POSITION = 0x54,

    QUIRK_LENGTH_MAX = 192,
    QUIRK_SUGGESTED_LENGTH = 160,
    QUIRK_SHORT_READ = 100,
};

static bool is_locked(const struct passport *passport)
{
    return passport->session.in_applet && !passport->session.sm.cipher &&
           !has_quirk(passport, QUIRK_NO_ACCESS_CONTROL);
}

static uint16_t select_file(struct passport *passport, uint32_t id)
{
    struct passport_session *session = &passport->session;
    const GByteArray *file = NULL;
    if (is_locked(passport))
        return SW_SECURITY_STATUS;
    if (session->in_applet && id > FILE_ID_BASE && id < FILE_ID_BASE + SHORT_ID_COUNT)
        file = passport->contents.files[id - FILE_ID_BASE];
    else if (!session->in_applet && id == FILE_CARD_ACCESS)
        file = passport->contents.card_access;
    else if (!session->in_applet && id == FILE_CARD_SECURITY)
        file = passport->contents.card_security;
    GByteArray *const *files = passport->contents.files;
    if (file && ((file == passport->contents.card_security && !session->sm.cipher) ||
                 (has_quirk(passport, QUIRK_WITHHOLDS_KEYS) &&
                  (file == files[SHORT_ID_DG14] || file == files[SHORT_ID_DG15]))))
        return SW_SECURITY_STATUS;
    if (!file)
        return SW_FILE_NOT_FOUND;
    session->current_file = file;
    return SW_OK;
}

static uint16_t enter(struct passport *passport, bool applet)
{
    passport->session.in_applet = applet;
    passport->session.current_file = NULL;
    return SW_OK;
}

static bool data_is(const struct apdu *command, struct span expected)
{
    struct cursor data = cursor_over(command->data);
    return cursor_expect(&data, expected) && cursor_at_end(&data);
}

uint16_t chip_select(struct passport *passport, const struct apdu *command, struct reply *reply)
{
    if (command->p1 == SELECT_APPLET) {
        if (!data_is(command, APPLET_ID))
            return SW_FILE_NOT_FOUND;
        if (has_quirk(passport, QUIRK_PACE_ONLY) && !passport->session.sm.cipher)
            return SW_SECURITY_STATUS;
        return has_quirk(passport, QUIRK_STATE_TERMINALS_ONLY) ? SW_SECURITY_STATUS
                                                               : enter(passport, true);
    }
    if (command->p1 == SELECT_ANY &&
        (command->data.size == 0 || data_is(command, OCTETS(0x3f, 0x00))))
        return has_quirk(passport, QUIRK_NO_SELECT_MF) ? passport->profile->select_mf_status
                                                       : enter(passport, false);
    if (command->p1 != SELECT_ANY && command->p1 != SELECT_FILE)
        return SW_WRONG_PARAMETERS;
    uint32_t id;
    if (command->data.size != 2 || !cursor_uint(&(struct cursor){command->data}, 2, &id))
        return SW_DATA_INCONSISTENT;
    uint16_t status = select_file(passport, id);
    if (status != SW_OK && has_quirk(passport, QUIRK_BARE_REFUSALS))
        reply->fault = PROTECTION_DROPPED;
    return status;
}

// Finds the offset, and selects the file if the command names one.
static uint16_t locate(struct passport *passport, const struct apdu *command, uint32_t *offset)
{
    uint32_t parameters = (uint32_t)command->p1 << 8 | command->p2;
    if (command->ins == INS_READ_BINARY) {
        if (!(command->p1 & P1_SHORT_ID)) {
            *offset = parameters;
            return SW_OK;
        }
        *offset = command->p2;
        return select_file(passport, FILE_ID_BASE + command->p1 - P1_SHORT_ID);
    }
    struct span position;
    if (!tlv_find(command->data, TAG_POSITION, &position) || position.size < 1 ||
        position.size > 4 || !cursor_uint(&(struct cursor){position}, position.size, offset))
        return SW_WRONG_DATA;
    if (parameters == 0)
        return SW_OK;
    return select_file(passport,
                       parameters < SHORT_ID_COUNT ? FILE_ID_BASE + parameters : parameters);
}

static uint16_t check_access(const struct passport *passport)
{
    const GByteArray *file = passport->session.current_file;
    GByteArray *const *files = passport->contents.files;
    if (!file)
        return SW_NO_CURRENT_FILE;
    // Fingerprints and irises need Extended Access Control, which nobody here can pass.
    if (is_locked(passport) || file == files[SHORT_ID_DG3] || file == files[SHORT_ID_DG4])
        return SW_SECURITY_STATUS;
    return SW_OK;
}

static bool asks_for_all(size_t le)
{
    return le == SHORT_LE_MAX || le == EXTENDED_LE_MAX;
}

static uint16_t check_length(const struct passport *passport, size_t le, struct reply *reply)
{
    if (le == 0 || (has_quirk(passport, QUIRK_NO_LE_ZERO) && asks_for_all(le)))
        return SW_WRONG_LENGTH;
    if (has_quirk(passport, QUIRK_SUGGESTS_LENGTH) && le > QUIRK_SUGGESTED_LENGTH)
        return SW_USE_THIS_LENGTH | QUIRK_SUGGESTED_LENGTH;
    if (le <= QUIRK_LENGTH_MAX)
        return SW_OK;
    if (has_quirk(passport, QUIRK_DROPS_SESSION)) {
        reply->fault = PROTECTION_DROPPED;
        return SW_WRONG_LENGTH;
    }
    return has_quirk(passport, QUIRK_LENGTH_LIMIT) ? SW_WRONG_LENGTH : SW_OK;
}

// These strike in the middle of DG2, so that a reader has something to throw away.
static void spoil(const struct passport *passport, struct reply *reply)
{
    if (has_quirk(passport, QUIRK_EMPTY_READS) || has_quirk(passport, QUIRK_UNPROTECTED_STATUS))
        g_byte_array_set_size(reply->data, 0);
    if (has_quirk(passport, QUIRK_UNPROTECTED_DATA) ||
        has_quirk(passport, QUIRK_UNPROTECTED_STATUS))
        reply->fault = PROTECTION_OMITTED;
    if (has_quirk(passport, QUIRK_BAD_MAC))
        reply->fault = PROTECTION_BAD_MAC;
}

uint16_t chip_read_binary(struct passport *passport, const struct apdu *command,
                          struct reply *reply)
{
    uint32_t offset = 0;
    uint16_t status = locate(passport, command, &offset);
    if (status == SW_OK)
        status = check_access(passport);
    if (status == SW_OK)
        status = check_length(passport, command->le, reply);
    if (status != SW_OK)
        return status;
    const GByteArray *file = passport->session.current_file;
    if (offset >= file->len)
        return SW_OFFSET_PAST_END;

    bool odd = command->ins == INS_READ_BINARY_ODD;
    size_t limit = MIN(command->le, reply->room), left = file->len - offset;
    if (has_quirk(passport, QUIRK_SHORT_READS))
        limit = MIN(limit, QUIRK_SHORT_READ);
    size_t size = MIN(limit, left);
    while (odd && size > 0 && tlv_size(TAG_CONTENT, size) > limit)
        size--;
    if (size == 0)
        return SW_WRONG_LENGTH;
    array_put(reply->data, SPAN(file->data + offset, size));
    if (odd)
        der_wrap(reply->data, 0, TAG_CONTENT);
    bool warn = size == left && (has_quirk(passport, QUIRK_END_OF_FILE_WARNING) ||
                                 (reply->data->len < command->le && !asks_for_all(command->le)));
    if (file == passport->contents.files[SHORT_ID_DG2] && offset + size > file->len / 2)
        spoil(passport, reply);
    return warn ? SW_END_OF_FILE : SW_OK;
}
