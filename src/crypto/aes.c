#include "crypto/aes.h"

#include "crypto/blame.h"
#include "crypto/block.h"

#include <string.h>

bool aes_cmac(const uint8_t key[AES128_KEY], const struct span *parts, size_t count,
              uint8_t output[AES_BLOCK])
{
    return block_cmac(&cipher_aes128, key, parts, count, output);
}

static bool update(EVP_CIPHER_CTX *context, struct span input, uint8_t *output)
{
    int size;
    return input.size == 0 ||
           (input.size <= INT_MAX &&
            EVP_CipherUpdate(context, output, &size, input.data, (int)input.size) == 1);
}

bool aes_ctr(const uint8_t key[AES128_KEY], uint8_t counter[AES_BLOCK], struct span input,
             uint8_t *output)
{
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    return context && EVP_EncryptInit_ex2(context, EVP_aes_128_ctr(), key, counter, NULL) == 1 &&
           update(context, input, output) &&
           EVP_CIPHER_CTX_get_updated_iv(context, counter, AES_BLOCK) == 1;
}

bool aes_gcm_seal(const uint8_t key[AES128_KEY], const uint8_t nonce[GCM_NONCE],
                  struct span associated, struct span plain, uint8_t *sealed)
{
    int size;
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    return context && EVP_EncryptInit_ex2(context, EVP_aes_128_gcm(), key, nonce, NULL) == 1 &&
           update(context, associated, NULL) && update(context, plain, sealed) &&
           EVP_EncryptFinal_ex(context, sealed + plain.size, &size) == 1 &&
           EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, GCM_TAG, sealed + plain.size) == 1;
}

bool aes_gcm_open(const uint8_t key[AES128_KEY], const uint8_t nonce[GCM_NONCE],
                  struct span associated, struct span sealed, uint8_t *plain, bool *refuted)
{
    if (!holds(sealed.size >= GCM_TAG, refuted))
        return false;
    struct span cipher_text = SPAN(sealed.data, sealed.size - GCM_TAG);
    uint8_t tag[GCM_TAG];
    memcpy(tag, sealed.data + cipher_text.size, GCM_TAG);

    int size;
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    if (context && EVP_DecryptInit_ex2(context, EVP_aes_128_gcm(), key, nonce, NULL) == 1 &&
        update(context, associated, NULL) && update(context, cipher_text, plain) &&
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, GCM_TAG, tag) == 1 &&
        holds(EVP_DecryptFinal_ex(context, plain + cipher_text.size, &size) == 1, refuted))
        return true;
    explicit_bzero(plain, cipher_text.size);
    return false;
}
