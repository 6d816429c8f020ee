#include "crypto/digest.h"

#include "crypto/openssl.h"

static bool hash(const EVP_MD *algorithm, const struct span *parts, size_t count, uint8_t *digest)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    if (!context || EVP_DigestInit_ex2(context, algorithm, NULL) != 1)
        return false;
    for (size_t i = 0; i < count; i++)
        if (EVP_DigestUpdate(context, parts[i].data, parts[i].size) != 1)
            return false;
    return EVP_DigestFinal_ex(context, digest, NULL) == 1;
}

bool digest_sha1(const struct span *parts, size_t count, uint8_t digest[SHA1_SIZE])
{
    return hash(EVP_sha1(), parts, count, digest);
}

bool digest_sha256(const struct span *parts, size_t count, uint8_t digest[SHA256_SIZE])
{
    return hash(EVP_sha256(), parts, count, digest);
}
