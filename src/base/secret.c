#include "base/secret.h"

struct secret *secret_new(size_t size)
{
    struct secret *secret = g_malloc0(sizeof *secret + size + 1);
    secret->size = secret->capacity = size;
    return secret;
}

struct secret *secret_copy(struct span octets)
{
    struct secret *secret = secret_new(octets.size);
    if (octets.size > 0)
        memcpy(secret->data, octets.data, octets.size);
    return secret;
}

void secret_free(struct secret *secret)
{
    if (!secret)
        return;
    explicit_bzero(secret->data, secret->capacity);
    g_free(secret);
}
