#include "base/secret.h"
#include "crypto/aes.h"
#include "crypto/openssl.h"

static bool set_key(EVP_CIPHER_CTX *context, const EVP_CIPHER *mode, const uint8_t *key)
{
    static const uint8_t zero_iv[AES_BLOCK];
    return EVP_EncryptInit_ex2(context, mode, key, zero_iv, NULL) == 1;
}

static bool encrypt_block(EVP_CIPHER_CTX *context, const uint8_t *input, uint8_t *output)
{
    int size;
    return EVP_EncryptUpdate(context, output, &size, input, AES_BLOCK) == 1;
}

bool aes_xcbc(const uint8_t key[AES128_KEY], const struct span *parts, size_t count,
              uint8_t output[AES_BLOCK])
{
    uint8_t subkeys[3][AES_BLOCK];
    WIPE_ON_EXIT(subkeys);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    if (!context || !set_key(context, EVP_aes_128_ecb(), key))
        return false;
    for (int i = 0; i < 3; i++) {
        memset(subkeys[i], i + 1, AES_BLOCK);
        if (!encrypt_block(context, subkeys[i], subkeys[i]))
            return false;
    }
    if (!set_key(context, EVP_aes_128_cbc(), subkeys[0]))
        return false;

    // A full block waits until more follows, because the last one is treated differently.
    uint8_t block[AES_BLOCK];
    WIPE_ON_EXIT(block);
    size_t filled = 0;
    for (size_t part = 0; part < count; part++) {
        for (size_t i = 0; i < parts[part].size; i++) {
            if (filled == AES_BLOCK && !encrypt_block(context, block, block))
                return false;
            filled %= AES_BLOCK;
            block[filled++] = parts[part].data[i];
        }
    }

    const uint8_t *mask = subkeys[filled == AES_BLOCK ? 1 : 2];
    for (size_t i = 0; i < AES_BLOCK; i++) {
        uint8_t padding = i == filled ? 0x80 : 0x00;
        block[i] = (uint8_t)((i < filled ? block[i] : padding) ^ mask[i]);
    }
    return encrypt_block(context, block, output);
}
