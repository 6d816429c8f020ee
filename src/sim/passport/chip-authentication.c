// Chip Authentication from the chip's side (ICAO 9303-11 6.2).
#include "crypto/compare.h"
#include "sim/passport/instructions.h"

enum {
    TEMPLATE_AUTHENTICATION = 0xa4,
    TEMPLATE_KEY_AGREEMENT = 0xa6,
    TAG_DYNAMIC_DATA = 0x7c,
    TAG_PROTOCOL = 0x80,
    TAG_TERMINAL_KEY = 0x80,
    TAG_KEY_ID = 0x84,
    TAG_KEY_AT_ONCE = 0x91,
};

// A key that has an id must be named by it, without a sign octet.
static const struct private_key *find_key(const struct keyring *keyring, struct span objects)
{
    struct span id;
    uint32_t number = 0;
    bool named = tlv_find(objects, TAG_KEY_ID, &id);
    if (named && (id.size < 1 || id.size > 2 || (id.size == 2 && id.data[0] == 0) ||
                  !cursor_uint(&(struct cursor){id}, id.size, &number)))
        return NULL;
    for (size_t i = 0; i < keyring->agreement_count; i++)
        if (keyring->agreement[i].spec.has_id == named && keyring->agreement[i].spec.id == number)
            return &keyring->agreement[i];
    return NULL;
}

static uint16_t agree(struct passport *passport, const struct private_key *key, struct span objects,
                      uint32_t tag, struct reply *reply)
{
    const struct group *group = key->group;
    struct span sent;
    AUTO_SECRET *terminal_key =
        tlv_find(objects, tag, &sent) ? group->arithmetic->import(group, sent) : NULL;
    AUTO_SECRET *shared =
        terminal_key ? group->arithmetic->multiply(group, secret_span(key->scalar), terminal_key)
                     : NULL;
    if (!shared)
        return SW_WRONG_DATA;
    reply->milliseconds = computing_time(passport);
    if (has_quirk(passport, QUIRK_KEEPS_OLD_KEYS))
        return SW_OK;
    bool whole = group->curve || has_quirk(passport, QUIRK_KEEPS_ZEROS);
    return sm_start(&passport->session.next_sm, key->spec.cipher,
                    whole ? group_shared_part(group, shared) : group_export(group, shared))
               ? SW_OK
               : SW_INTERNAL_FAULT;
}

uint16_t chip_choose_key(struct passport *passport, const struct apdu *command, struct reply *reply)
{
    const struct private_key *key = find_key(&passport->contents.keyring, command->data);
    passport->session.chosen_key = NULL;
    if (command->le > 0 && has_quirk(passport, QUIRK_NO_LE_IN_MSE))
        return SW_INTERNAL_FAULT;
    if (!key)
        return SW_NO_SUCH_REFERENCE;
    bool is_3des = key->spec.cipher == &cipher_3des;
    if (command->p2 == TEMPLATE_KEY_AGREEMENT && is_3des)
        return agree(passport, key, command->data, TAG_KEY_AT_ONCE, reply);
    if (command->p2 != TEMPLATE_AUTHENTICATION ||
        (is_3des && !has_quirk(passport, QUIRK_3DES_BY_SET_AT)))
        return SW_WRONG_PARAMETERS;
    uint8_t own[PACE_OID_SIZE];
    struct span oid;
    keyring_protocol(key, own);
    if (!tlv_find(command->data, TAG_PROTOCOL, &oid) || !equal_in_constant_time(oid, SPAN_OF(own)))
        return SW_WRONG_DATA;
    passport->session.chosen_key = key;
    return SW_OK;
}

uint16_t chip_agree_on_keys(struct passport *passport, const struct apdu *command,
                            struct reply *reply)
{
    const struct private_key *key = g_steal_pointer(&passport->session.chosen_key);
    struct span objects;
    if (!tlv_find(command->data, TAG_DYNAMIC_DATA, &objects))
        return SW_WRONG_DATA;
    uint16_t status = agree(passport, key, objects, TAG_TERMINAL_KEY, reply);
    if (status == SW_OK)
        der_put(reply->data, TAG_DYNAMIC_DATA, SPAN_EMPTY);
    return status;
}
