#include "icao/security-infos.h"

#include "crypto/compare.h"
#include "icao/tlv.h"

#include <glib.h>

// An arc for DH or ECDH follows these two, and after the second one for the cipher.
#define KEY_PREFIX OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x02, 0x02, 0x01)
#define PROTOCOL_PREFIX OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x02, 0x02, 0x03)
#define OID_ACTIVE_AUTHENTICATION OCTETS(0x67, 0x81, 0x08, 0x01, 0x01, 0x05)
#define PLAIN_ECDSA_PREFIX OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x01, 0x01, 0x04, 0x01)

// Both by the OID's last arc.
static const struct block_cipher *const ciphers[] = {
    NULL, &cipher_3des, &cipher_aes128, &cipher_aes192, &cipher_aes256,
};
static const char *const hashes[] = {NULL, "SHA1", "SHA224", "SHA256", "SHA384", "SHA512"};

// Leaves `fields` after the OID.
static bool next_entry(struct cursor *entries, struct span *oid, struct cursor *fields)
{
    for (struct tlv entry; tlv_read(entries, &entry);) {
        *fields = cursor_over(entry.value);
        if (entry.tag == DER_SEQUENCE && tlv_expect(fields, DER_OID, oid))
            return true;
    }
    return false;
}

static bool read_arcs(struct span oid, struct span prefix, uint8_t *arcs, size_t count)
{
    struct cursor cursor = cursor_over(oid);
    return cursor_expect(&cursor, prefix) && cursor_copy(&cursor, arcs, count) &&
           cursor_at_end(&cursor);
}

static struct span read_unsigned(struct cursor *fields)
{
    struct span value;
    if (!tlv_expect(fields, DER_INTEGER, &value))
        return SPAN_EMPTY;
    while (value.size > 1 && value.data[0] == 0)
        value = SPAN(value.data + 1, value.size - 1);
    return value;
}

// Returns how promising the key is. An id that only one side has pairs them, but less surely.
static unsigned find_cipher(struct cursor entries, uint8_t agreement, struct chip_key *key)
{
    const unsigned unlisted = 1, same_id = 8;
    unsigned best = unlisted;
    bool other_use = false;
    struct span oid;
    for (struct cursor fields; next_entry(&entries, &oid, &fields);) {
        uint8_t arcs[2];
        if (!read_arcs(oid, PROTOCOL_PREFIX, arcs, sizeof arcs) || arcs[0] != agreement)
            continue;
        struct span version = read_unsigned(&fields), id = read_unsigned(&fields);
        bool same = equal_in_constant_time(id, key->id);
        if (!same && id.size > 0 && key->id.size > 0)
            continue;
        unsigned rank = unlisted + arcs[1] + (same ? same_id : 0);
        if (!equal_in_constant_time(version, OCTETS(1)) || arcs[1] >= G_N_ELEMENTS(ciphers) ||
            !ciphers[arcs[1]]) {
            other_use = true;
        } else if (rank > best) {
            best = rank;
            key->cipher = ciphers[arcs[1]];
            key->protocol = oid;
        }
    }
    key->for_other_use = other_use && best == unlisted;
    return key->for_other_use ? 0 : best;
}

static const char *read_hash(struct cursor fields)
{
    struct span oid;
    uint8_t arc;
    return tlv_find(fields.rest, DER_OID, &oid) && read_arcs(oid, PLAIN_ECDSA_PREFIX, &arc, 1) &&
                   arc < G_N_ELEMENTS(hashes)
               ? hashes[arc]
               : NULL;
}

void security_infos_read(struct span set, struct security_infos *infos)
{
    *infos = (struct security_infos){0};
    unsigned ranks[CHIP_KEYS_MAX];
    struct cursor all, fields;
    struct span oid;
    if (!tlv_expect(&(struct cursor){set}, DER_SET, &all.rest))
        return;
    for (struct cursor entries = all; next_entry(&entries, &oid, &fields);) {
        struct chip_key key = {.cipher = &cipher_3des, .protocol = SPAN_EMPTY};
        uint8_t agreement;
        if (equal_in_constant_time(oid, OID_ACTIVE_AUTHENTICATION))
            infos->signature_hash = read_hash(fields);
        if (infos->key_count == CHIP_KEYS_MAX || !read_arcs(oid, KEY_PREFIX, &agreement, 1) ||
            !tlv_expect(&fields, DER_SEQUENCE, &key.info))
            continue;
        key.id = read_unsigned(&fields);
        if (key.id.size > KEY_ID_MAX)
            continue;
        unsigned rank = find_cipher(all, agreement, &key);
        size_t place = infos->key_count++;
        for (; place > 0 && ranks[place - 1] < rank; place--) {
            infos->keys[place] = infos->keys[place - 1];
            ranks[place] = ranks[place - 1];
        }
        infos->keys[place] = key;
        ranks[place] = rank;
    }
}
