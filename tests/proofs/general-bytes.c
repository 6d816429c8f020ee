#include "nfcsec/general-bytes.h"

#include "proof.h"

enum {
    INPUT_MAX = 1 << 20
};

void prove_general_bytes(void)
{
    struct general_bytes own, peer;
    struct error error;
    if (general_bytes_read(any_octets(INPUT_MAX), &own, &peer, &error))
        assert(peer.max_frame >= FRAME_MIN);

    uint8_t octets[GENERAL_BYTES_SIZE];
    general_bytes_write(&own, &WRITER_ON(octets));
}
