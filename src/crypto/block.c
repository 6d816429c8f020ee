#include "crypto/block.h"

#include "base/secret.h"
#include "crypto/openssl.h"

#include <openssl/core_names.h>

const struct block_cipher cipher_3des = {"3des", "DES-EDE-CBC", 16, DES_BLOCK};
const struct block_cipher cipher_aes128 = {"aes-128", "AES-128-CBC", 16, 16};
const struct block_cipher cipher_aes192 = {"aes-192", "AES-192-CBC", 24, 16};
const struct block_cipher cipher_aes256 = {"aes-256", "AES-256-CBC", 32, 16};

static bool cbc(const struct block_cipher *cipher, const uint8_t *key, const uint8_t *iv,
                struct span input, uint8_t *output, bool encrypt)
{
    static const uint8_t zero_iv[BLOCK_MAX];
    g_autoptr(EVP_CIPHER) mode = EVP_CIPHER_fetch(NULL, cipher->cbc, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    int size;
    return mode && context && input.size % cipher->block_size == 0 && input.size <= INT_MAX &&
           EVP_CipherInit_ex2(context, mode, key, iv ? iv : zero_iv, encrypt, NULL) == 1 &&
           EVP_CIPHER_CTX_set_padding(context, false) == 1 &&
           EVP_CipherUpdate(context, output, &size, input.data, (int)input.size) == 1;
}

bool cbc_encrypt(const struct block_cipher *cipher, const uint8_t *key, const uint8_t *iv,
                 struct span input, uint8_t *output)
{
    return cbc(cipher, key, iv, input, output, true);
}

bool cbc_decrypt(const struct block_cipher *cipher, const uint8_t *key, const uint8_t *iv,
                 struct span input, uint8_t *output)
{
    return cbc(cipher, key, iv, input, output, false);
}

bool block_cmac(const struct block_cipher *cipher, const uint8_t *key, const struct span *parts,
                size_t count, uint8_t *mac)
{
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_CIPHER, (char *)cipher->cbc, 0),
        OSSL_PARAM_END,
    };
    g_autoptr(EVP_MAC) cmac = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_CMAC, NULL);
    g_autoptr(EVP_MAC_CTX) context = cmac ? EVP_MAC_CTX_new(cmac) : NULL;
    if (!context || EVP_MAC_init(context, key, cipher->key_size, parameters) != 1)
        return false;
    for (size_t i = 0; i < count; i++)
        if (EVP_MAC_update(context, parts[i].data, parts[i].size) != 1)
            return false;
    size_t size;
    return EVP_MAC_final(context, mac, &size, cipher->block_size) == 1;
}

// Single DES is only in OpenSSL's legacy provider, but 3DES with one key twice is the same.
bool retail_mac(const uint8_t key[2 * DES_BLOCK], struct span padded, uint8_t mac[DES_BLOCK])
{
    if (padded.size < DES_BLOCK)
        return false;
    uint8_t single[2 * DES_BLOCK];
    WIPE_ON_EXIT(single);
    memcpy(single, key, DES_BLOCK);
    memcpy(single + DES_BLOCK, key, DES_BLOCK);

    size_t leading = padded.size - DES_BLOCK;
    AUTO_SECRET *chain = secret_new(padded.size); // a zero IV, and then each block's result
    return cbc_encrypt(&cipher_3des, single, NULL, SPAN(padded.data, leading),
                       chain->data + DES_BLOCK) &&
           cbc_encrypt(&cipher_3des, key, chain->data + leading,
                       SPAN(padded.data + leading, DES_BLOCK), mac);
}
