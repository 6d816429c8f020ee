#include "nfcsec/general-bytes.h"

#include <string.h>

#define MAGIC OCTETS('N', 'S', 'E', 'C')

enum {
    VERSION = 1
};

void general_bytes_write(const struct general_bytes *own, struct writer *octets)
{
    writer_put(octets, MAGIC);
    writer_u8(octets, VERSION);
    writer_u8(octets, own->max_frame);
    writer_put(octets, SPAN_OF(own->nfcid3));
}

// Higher versions and further octets are accepted, so that later releases can add to them.
bool general_bytes_read(struct span octets, const struct general_bytes *own,
                        struct general_bytes *peer, struct error *error)
{
    struct cursor cursor = cursor_over(octets);
    uint8_t version;
    if (!cursor_expect(&cursor, MAGIC) || !cursor_u8(&cursor, &version) ||
        !cursor_u8(&cursor, &peer->max_frame) || !cursor_copy(&cursor, peer->nfcid3, NFCID3_SIZE))
        return FAIL(error, ERROR_PROTOCOL,
                    "its general bytes do not announce NFC-SEC; run nfcsecd on that device too");
    if (version < VERSION)
        return FAIL(error, ERROR_PROTOCOL, "it announces version 0 of the link; update it");
    if (peer->max_frame < FRAME_MIN)
        return FAIL(error, ERROR_PROTOCOL,
                    "it takes frames of only %u octets; raise its max frame to %d or more",
                    peer->max_frame, FRAME_MIN);
    if (memcmp(peer->nfcid3, own->nfcid3, NFCID3_SIZE) == 0)
        return FAIL(error, ERROR_PROTOCOL, "it uses our own NFCID3; give each device its own");
    return true;
}
