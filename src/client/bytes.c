#include "client/bytes.h"

#include <string.h>

struct block {
    void *data;
    size_t size;
};

static void free_block(void *data)
{
    struct block *block = data;
    if (block->size > 0)
        explicit_bzero(block->data, block->size);
    g_free(block->data);
    g_free(block);
}

GBytes *bytes_take(void *data, size_t size)
{
    struct block block = {data, size};
    return g_bytes_new_with_free_func(data, size, free_block, g_memdup2(&block, sizeof block));
}

/**
 * nfcsec_bytes_new_wiped:
 * @data: (array length=size) (nullable): the octets
 * @size: their number
 *
 * Copies a key or a message into memory that is wiped when the last reference goes.
 *
 * Returns: (transfer full): the copy
 */
GBytes *nfcsec_bytes_new_wiped(const guint8 *data, gsize size)
{
    g_return_val_if_fail(data || size == 0, NULL);
    return bytes_take(g_memdup2(data, size), size);
}

GBytes *bytes_move_from(GVariant *octets)
{
    size_t size;
    const guint8 *data = g_variant_get_fixed_array(octets, &size, 1);
    GBytes *bytes = nfcsec_bytes_new_wiped(data, size);
    // GDBus made this copy for us alone, and would free it as it is.
    if (size > 0)
        explicit_bzero((void *)data, size);
    return bytes;
}

GBytes *bytes_move_from_entry(GVariant *dictionary, const char *key)
{
    g_autoptr(GVariant) octets = g_variant_lookup_value(dictionary, key, G_VARIANT_TYPE_BYTESTRING);
    return octets ? bytes_move_from(octets) : NULL;
}

GVariant *bytes_to_variant(GBytes *bytes)
{
    g_autoptr(GBytes) copy =
        nfcsec_bytes_new_wiped(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    return g_variant_new_from_bytes(G_VARIANT_TYPE_BYTESTRING, copy, TRUE);
}
