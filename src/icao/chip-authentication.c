#include "icao/chip-authentication.h"

#include "icao/tlv.h"

enum {
    SET_FOR_COMPUTING = 0x41,
    TEMPLATE_AUTHENTICATION = 0xa4,
    TEMPLATE_KEY_AGREEMENT = 0xa6,

    TAG_PROTOCOL = 0x80,
    TAG_KEY_ID = 0x84,
    TAG_EPHEMERAL_KEY = 0x91,
    TAG_AUTHENTICATION = 0x7c,
    TAG_TERMINAL_KEY = 0x80,

    COMMAND_DATA_MAX = MODULUS_BITS_MAX / 8 + KEY_ID_MAX + 3 * TLV_HEADER_MAX,
    // At worst the prime starts with the octet 01, and most secrets with zero.
    DRAWS_MAX = 64,
};

// Chips disagree on the leading zeros of a DH secret, so one that has any is not used.
static bool draw_keys(const struct public_key *key, const struct random_source *random,
                      struct secret **own_key, struct secret **shared)
{
    const struct group *group = key->group;
    for (int draw = 1;; draw++) {
        AUTO_SECRET *private_key = group_draw_scalar(group, random);
        if (!private_key)
            return false;
        secret_clear(shared);
        *shared = group->arithmetic->multiply(group, secret_span(private_key), key->element);
        if (!*shared)
            return false;
        if (group->curve || (*shared)->data[0] != 0 || draw == DRAWS_MAX) {
            *own_key = group->arithmetic->multiply(group, secret_span(private_key), NULL);
            return *own_key != NULL;
        }
    }
}

static bool send_command(struct terminal *terminal, const struct apdu *command, struct error *error)
{
    AUTO_RESPONSE response = {0};
    return terminal_exchange(terminal, command, &response, error) &&
           (response.status == SW_OK ||
            CHIP_FAULT(error, "the chip refused Chip Authentication (status %04X)",
                       response.status));
}

// 6.2.4. Some chips fail on an MSE that has an Le.
static bool send_key(struct terminal *terminal, const struct chip_key *entry, struct span own_key,
                     struct error *error)
{
    bool at_once = entry->cipher == &cipher_3des;
    uint8_t octets[COMMAND_DATA_MAX];
    struct writer data = WRITER_ON(octets);
    tlv_write(&data, at_once ? TAG_EPHEMERAL_KEY : TAG_PROTOCOL,
              at_once ? own_key : entry->protocol);
    if (entry->id.size > 0)
        tlv_write(&data, TAG_KEY_ID, entry->id);
    struct apdu command = {
        .ins = INS_MANAGE_SECURITY,
        .p1 = SET_FOR_COMPUTING,
        .p2 = at_once ? TEMPLATE_KEY_AGREEMENT : TEMPLATE_AUTHENTICATION,
        .data = writer_span(&data),
    };
    if (!send_command(terminal, &command, error))
        return false;
    if (at_once)
        return true;
    data = WRITER_ON(octets);
    tlv_write_header(&data, TAG_AUTHENTICATION, tlv_size(TAG_TERMINAL_KEY, own_key.size));
    tlv_write(&data, TAG_TERMINAL_KEY, own_key);
    command = (struct apdu){
        .ins = INS_GENERAL_AUTHENTICATE,
        .data = writer_span(&data),
        .le = data.size > SHORT_DATA_MAX ? EXTENDED_LE_MAX : SHORT_LE_MAX,
    };
    return send_command(terminal, &command, error);
}

bool ca_run(struct terminal *terminal, const struct chip_key *entry, const struct public_key *key,
            struct error *error)
{
    AUTO_SECRET *own_key = NULL;
    AUTO_SECRET *shared = NULL;
    struct secure_messaging next;
    WIPE_ON_EXIT(next);
    if (!draw_keys(key, terminal->random, &own_key, &shared) ||
        !sm_start(&next, entry->cipher, group_shared_part(key->group, shared)))
        return OPENSSL_FAULT(error);
    if (!send_key(terminal, entry, group_export(key->group, own_key), error))
        return false;
    terminal->sm = next;
    if (entry->cipher != &cipher_3des)
        terminal->read_limit = MIN(terminal->read_limit, READ_LIMIT_AES);

    // A copy gets this far too. The proof is the MAC on this answer, whatever its status.
    AUTO_RESPONSE response = {0};
    struct apdu select = {
        .ins = INS_SELECT,
        .p1 = 0x02,
        .p2 = 0x0c,
        .data = OCTETS(FILE_DG1 >> 8, FILE_DG1 & 0xff),
    };
    return terminal_exchange(terminal, &select, &response, error);
}
