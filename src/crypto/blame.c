#include "crypto/blame.h"

#include <errno.h>
#include <openssl/err.h>

// x³ + ax + b
static BIGNUM *right_side(const EC_GROUP *curve, const BIGNUM *x, BN_CTX *scratch)
{
    const BIGNUM *prime = EC_GROUP_get0_field(curve);
    g_autoptr(BIGNUM) a = BN_new();
    g_autoptr(BIGNUM) b = BN_new();
    g_autoptr(BIGNUM) sum = BN_new();
    if (!a || !b || !sum || !EC_GROUP_get_curve(curve, NULL, a, b, scratch) ||
        !BN_mod_sqr(sum, x, prime, scratch) || !BN_mod_add(sum, sum, a, prime, scratch) ||
        !BN_mod_mul(sum, sum, x, prime, scratch) || !BN_mod_add(sum, sum, b, prime, scratch))
        return NULL;
    return g_steal_pointer(&sum);
}

bool curve_lacks_point(const EC_GROUP *curve, struct span point)
{
    const BIGNUM *prime = EC_GROUP_get0_field(curve);
    int width = BN_num_bytes(prime);
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) x = BN_bin2bn(point.data + 1, width, NULL);
    g_autoptr(BIGNUM) square = scratch && x ? right_side(curve, x, scratch) : NULL;
    if (!square)
        return false;
    if (BN_cmp(x, prime) >= 0)
        return true;
    if (point.data[0] != POINT_CONVERSION_UNCOMPRESSED)
        return BN_kronecker(square, prime, scratch) == -1;
    g_autoptr(BIGNUM) y = BN_bin2bn(point.data + 1 + width, width, NULL);
    return y &&
           (BN_cmp(y, prime) >= 0 || (BN_mod_sqr(y, y, prime, scratch) && BN_cmp(y, square) != 0));
}

void openssl_watch(void)
{
    ERR_clear_error();
    errno = 0;
}

// Not every failed allocation leaves an error in OpenSSL's queue.
bool openssl_lacked_memory(void)
{
    return errno == ENOMEM;
}

char *openssl_complaint(void)
{
    const char *details = "";
    const char *reason = ERR_reason_error_string(ERR_peek_error_data(&details, NULL));
    return reason ? g_strconcat(reason, details[0] ? ": " : "", details, NULL) : NULL;
}
