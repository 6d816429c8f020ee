#include "crypto/aes.h"

#include "crypto/openssl.h"

#include <openssl/core_names.h>
#include <string.h>

bool aes_cmac(const uint8_t key[AES128_KEY], const struct span *parts, size_t count,
              uint8_t output[AES_BLOCK])
{
    char cipher[] = "AES-128-CBC";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_CIPHER, cipher, 0),
        OSSL_PARAM_END,
    };
    g_autoptr(EVP_MAC) cmac = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_CMAC, NULL);
    g_autoptr(EVP_MAC_CTX) context = cmac ? EVP_MAC_CTX_new(cmac) : NULL;
    if (!context || EVP_MAC_init(context, key, AES128_KEY, parameters) != 1)
        return false;
    for (size_t i = 0; i < count; i++)
        if (EVP_MAC_update(context, parts[i].data, parts[i].size) != 1)
            return false;
    size_t size;
    return EVP_MAC_final(context, output, &size, AES_BLOCK) == 1;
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
                  struct span associated, struct span sealed, uint8_t *plain)
{
    if (sealed.size < GCM_TAG)
        return false;
    struct span cipher_text = SPAN(sealed.data, sealed.size - GCM_TAG);
    uint8_t tag[GCM_TAG];
    memcpy(tag, sealed.data + cipher_text.size, GCM_TAG);

    int size;
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    if (context && EVP_DecryptInit_ex2(context, EVP_aes_128_gcm(), key, nonce, NULL) == 1 &&
        update(context, associated, NULL) && update(context, cipher_text, plain) &&
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, GCM_TAG, tag) == 1 &&
        EVP_DecryptFinal_ex(context, plain + cipher_text.size, &size) == 1)
        return true;
    explicit_bzero(plain, cipher_text.size);
    return false;
}
