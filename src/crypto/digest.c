#include "crypto/digest.h"

#include "crypto/openssl.h"

bool digest_sha256(const struct span *parts, size_t count, uint8_t digest[SHA256_SIZE])
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    if (!context || EVP_DigestInit_ex2(context, EVP_sha256(), NULL) != 1)
        return false;
    for (size_t i = 0; i < count; i++)
        if (EVP_DigestUpdate(context, parts[i].data, parts[i].size) != 1)
            return false;
    return EVP_DigestFinal_ex(context, digest, NULL) == 1;
}
