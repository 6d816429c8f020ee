#include "crypto/random.h"

#include <openssl/rand.h>

static bool fill_from_openssl(void *context, uint8_t *octets, size_t size)
{
    return RAND_priv_bytes_ex(NULL, octets, size, 0) == 1;
}

const struct random_source random_system = {.fill = fill_from_openssl};
