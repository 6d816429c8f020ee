#include "crypto/heap.h"

#include <glib.h>
#include <malloc.h>
#include <openssl/crypto.h>
#include <string.h>

static void *allocate(size_t size, const char *file, int line)
{
    return size > 0 ? malloc(size) : NULL;
}

static void release(void *block, const char *file, int line)
{
    if (block)
        explicit_bzero(block, malloc_usable_size(block));
    free(block);
}

// realloc would leave the old content behind.
static void *resize(void *block, size_t size, const char *file, int line)
{
    void *moved = allocate(size, file, line);
    if (!moved && size > 0)
        return NULL;
    if (moved && block)
        memcpy(moved, block, MIN(size, malloc_usable_size(block)));
    release(block, file, line);
    return moved;
}

bool heap_wipe_on_free(void)
{
    return CRYPTO_set_mem_functions(allocate, resize, release) == 1;
}
