#include "crypto/group.h"

// More than half of all draws are in range.
enum {
    DRAWS_MAX = 128
};

void group_free(struct group *group)
{
    EC_GROUP_free(group->curve);
    BN_free(group->generator);
    BN_free(group->prime);
    BN_free(group->order);
    g_free(group);
}

struct secret *group_draw_scalar(const struct group *group, const struct random_source *random)
{
    AUTO_SECRET *scalar = secret_new((size_t)BN_num_bytes(group->order));
    for (int draw = 0; draw < DRAWS_MAX && random_fill(random, scalar->data, scalar->size);
         draw++) {
        scalar->data[0] &=
            (uint8_t)(0xff >> (8 * scalar->size - (size_t)BN_num_bits(group->order)));
        g_autoptr(BIGNUM) number = secret_number(secret_span(scalar));
        if (!number)
            break;
        if (!BN_is_zero(number) && BN_cmp(number, group->order) < 0)
            return g_steal_pointer(&scalar);
    }
    return NULL;
}

bool group_scalar_is_zero(const struct group *group, struct span scalar)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_secure_new();
    g_autoptr(BIGNUM) number = secret_number(scalar);
    return scratch && number && BN_nnmod(number, number, group->order, scratch) == 1 &&
           BN_is_zero(number);
}

struct span group_shared_part(const struct group *group, const struct secret *element)
{
    return group->curve ? SPAN(element->data + 1, element->size / 2) : secret_span(element);
}

struct span group_export(const struct group *group, const struct secret *element)
{
    size_t zeros = 0;
    while (zeros < element->size && element->data[zeros] == 0)
        zeros++;
    return SPAN(element->data + zeros, element->size - zeros);
}
