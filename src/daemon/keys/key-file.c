#include "daemon/keys/key-file.h"

#include "crypto/compare.h"
#include "crypto/digest.h"

#define MAGIC SPAN("NFCSECKEY", 9)

// Every later release must go on reading each version that there has been.
enum {
    FORMAT_PLAIN = 1,
    FORMAT_WITH_ORDER = 2,
};

static void write_u64(struct writer *file, uint64_t number)
{
    writer_uint(file, 4, (uint32_t)(number >> 32));
    writer_uint(file, 4, (uint32_t)number);
}

static bool read_u64(struct cursor *cursor, uint64_t *number)
{
    uint32_t high, low;
    if (!cursor_uint(cursor, 4, &high) || !cursor_uint(cursor, 4, &low))
        return false;
    *number = (uint64_t)high << 32 | low;
    return true;
}

bool key_file_write(const struct stored_key *key, struct writer *file)
{
    size_t peer_size = key->has_peer ? NFCID3_SIZE : 0;
    writer_put(file, MAGIC);
    writer_u8(file, key->order > 0 ? FORMAT_WITH_ORDER : FORMAT_PLAIN);
    if (key->order > 0)
        write_u64(file, key->order);
    write_u64(file, key->created);
    writer_u8(file, (uint8_t)peer_size);
    writer_put(file, SPAN(key->peer, peer_size));
    writer_u8(file, (uint8_t)key->size);
    writer_put(file, SPAN(key->octets, key->size));
    struct span checked = writer_span(file);
    return digest_sha256(&checked, 1, writer_reserve(file, SHA256_SIZE));
}

static bool read_fields(struct cursor *cursor, uint8_t version, struct stored_key *key)
{
    uint8_t peer_size, key_size;
    key->order = 0;
    if (version == FORMAT_WITH_ORDER && (!read_u64(cursor, &key->order) || key->order == 0))
        return false;
    if (!read_u64(cursor, &key->created) || !cursor_u8(cursor, &peer_size) ||
        (peer_size != 0 && peer_size != NFCID3_SIZE) ||
        !cursor_copy(cursor, key->peer, peer_size) || !cursor_u8(cursor, &key_size) ||
        key_size < PSAK_MIN || key_size > PSAK_MAX || !cursor_copy(cursor, key->octets, key_size))
        return false;
    key->has_peer = peer_size > 0;
    key->size = key_size;
    return true;
}

bool key_file_read(struct span file, struct stored_key *key, struct error *error)
{
    struct cursor cursor = cursor_over(file);
    uint8_t version = 0, digest[SHA256_SIZE];
    if (cursor_expect(&cursor, MAGIC) && cursor_u8(&cursor, &version) &&
        version > FORMAT_WITH_ORDER)
        return FAIL(error, ERROR_STORAGE,
                    "has format version %u, so it is from a newer release or damaged; update "
                    "nfcsecd, or add the key anew",
                    version);
    if (version >= FORMAT_PLAIN && read_fields(&cursor, version, key) &&
        digest_sha256(JOINED(SPAN(file.data, file.size - cursor.rest.size)), digest) &&
        equal_in_constant_time(cursor.rest, SPAN_OF(digest)))
        return true;
    return FAIL(error, ERROR_STORAGE,
                "is damaged; restore it from a backup, or remove the key and add it anew");
}
