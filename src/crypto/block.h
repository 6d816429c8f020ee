// Block ciphers in CBC mode, and their MACs.
#pragma once

#include "base/span.h"

enum {
    BLOCK_MAX = 16,
    BLOCK_KEY_MAX = 32,
    DES_BLOCK = 8,
};

struct block_cipher {
    const char *name; // as users see it
    const char *cbc;  // as OpenSSL knows it
    size_t key_size;
    size_t block_size;
};

// The first has two keys.
extern const struct block_cipher cipher_3des, cipher_aes128, cipher_aes192, cipher_aes256;

// `input` is whole blocks, and may be `output` itself. A NULL `iv` is zero.
MUST_USE bool cbc_encrypt(const struct block_cipher *cipher, const uint8_t *key, const uint8_t *iv,
                          struct span input, uint8_t *output);
MUST_USE bool cbc_decrypt(const struct block_cipher *cipher, const uint8_t *key, const uint8_t *iv,
                          struct span input, uint8_t *output);

// Writes one block.
MUST_USE bool block_cmac(const struct block_cipher *cipher, const uint8_t *key,
                         const struct span *parts, size_t count, uint8_t *mac);
// MAC algorithm 3 of ISO/IEC 9797-1 with DES, over one or more whole blocks.
MUST_USE bool retail_mac(const uint8_t key[2 * DES_BLOCK], struct span padded,
                         uint8_t mac[DES_BLOCK]);
