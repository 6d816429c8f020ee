#include "icao/keys.h"

#include "crypto/digest.h"

enum {
    PADDING_START = 0x80
};

bool icao_derive_key(const struct block_cipher *cipher, struct span secret,
                     enum key_purpose purpose, uint8_t *key)
{
    uint8_t digest[SHA256_SIZE];
    WIPE_ON_EXIT(digest);
    const struct span input[] = {secret, OCTETS(0, 0, 0, (uint8_t)purpose)};
    if (!(cipher->key_size <= SHA1_SIZE ? digest_sha1(input, G_N_ELEMENTS(input), digest)
                                        : digest_sha256(input, G_N_ELEMENTS(input), digest)))
        return false;
    memcpy(key, digest, cipher->key_size);
    return true;
}

struct secret *icao_pad(const struct block_cipher *cipher, const struct span *parts, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].size;
    struct secret *padded = secret_new(size + cipher->block_size - size % cipher->block_size);
    struct writer writer = secret_writer(padded);
    for (size_t i = 0; i < count; i++)
        writer_put(&writer, parts[i]);
    writer_u8(&writer, PADDING_START);
    return padded;
}

bool icao_unpad(const struct block_cipher *cipher, struct secret *padded)
{
    size_t end = padded->size;
    while (end > 0 && padded->data[end - 1] == 0)
        end--;
    if (end == 0 || padded->data[end - 1] != PADDING_START ||
        padded->size - end >= cipher->block_size)
        return false;
    padded->size = end - 1;
    return true;
}

static bool short_cmac(const struct block_cipher *cipher, const uint8_t *key, struct span input,
                       uint8_t mac[MAC_SIZE])
{
    uint8_t whole[BLOCK_MAX];
    if (!block_cmac(cipher, key, &input, 1, whole))
        return false;
    memcpy(mac, whole, MAC_SIZE);
    return true;
}

bool icao_mac(const struct block_cipher *cipher, const uint8_t *key, const struct span *parts,
              size_t count, uint8_t mac[MAC_SIZE])
{
    AUTO_SECRET *padded = icao_pad(cipher, parts, count);
    return cipher == &cipher_3des ? retail_mac(key, secret_span(padded), mac)
                                  : short_cmac(cipher, key, secret_span(padded), mac);
}

bool icao_token_mac(const struct block_cipher *cipher, const uint8_t *key, struct span input,
                    uint8_t mac[MAC_SIZE])
{
    return cipher == &cipher_3des ? icao_mac(cipher, key, &input, 1, mac)
                                  : short_cmac(cipher, key, input, mac);
}
