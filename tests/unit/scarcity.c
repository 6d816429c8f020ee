#include "unit/scarcity.h"

#include <check.h>
#include <errno.h>
#include <glib.h>
#include <openssl/crypto.h>
#include <stdlib.h>

static unsigned countdown; // to the allocation that fails; 0 if none will

static void *resize(void *block, size_t size, const char *file, int line)
{
    if (size == 0) {
        free(block);
        return NULL;
    }
    if (countdown > 0 && --countdown == 0) {
        errno = ENOMEM;
        return NULL;
    }
    return realloc(block, size);
}

static void *allocate(size_t size, const char *file, int line)
{
    return resize(NULL, size, file, line);
}

static void release(void *block, const char *file, int line)
{
    free(block);
}

void scarcity_install(void)
{
    if (!CRYPTO_set_mem_functions(allocate, resize, release))
        g_error("OpenSSL has allocated already");
}

void fail_each_allocation(bool (*attempt)(int variant), int variant)
{
    // This also fills OpenSSL's tables, which it would not try to fill a second time.
    ck_assert(attempt(variant));
    unsigned failures = 0;
    for (unsigned number = 1; countdown == 0; number++) {
        countdown = number;
        failures += !attempt(variant);
    }
    countdown = 0;
    ck_assert_uint_gt(failures, 0);
    ck_assert(attempt(variant));
}
