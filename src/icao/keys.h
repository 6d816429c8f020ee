// Key derivation, padding and MACs as all of ICAO 9303-11 uses them.
#pragma once

#include "base/secret.h"
#include "crypto/block.h"

enum {
    MAC_SIZE = 8
};

enum key_purpose {
    KEY_FOR_ENCRYPTION = 1,
    KEY_FOR_MAC = 2,
    KEY_FOR_PACE = 3,
};

// The values are PACE's references to them.
enum password_kind {
    PASSWORD_MRZ = 1, // the document number and the two dates, each with its check digit
    PASSWORD_CAN = 2,
};

struct password {
    enum password_kind kind;
    struct secret *text;
};

// 9303-11 9.7.1. DES ignores its parity bits, so they are left as they come.
MUST_USE bool icao_derive_key(const struct block_cipher *cipher, struct span secret,
                              enum key_purpose purpose, uint8_t *key);

// Padding method 2 of ISO/IEC 9797-1, on the concatenation.
MUST_USE struct secret *icao_pad(const struct block_cipher *cipher, const struct span *parts,
                                 size_t count);
MUST_USE bool icao_unpad(const struct block_cipher *cipher, struct secret *padded);

// Pads, and takes the retail MAC or CMAC.
MUST_USE bool icao_mac(const struct block_cipher *cipher, const uint8_t *key,
                       const struct span *parts, size_t count, uint8_t mac[MAC_SIZE]);
// The same for PACE's tokens, where CMAC gets its input unpadded (9303-11 4.4.3.4).
MUST_USE bool icao_token_mac(const struct block_cipher *cipher, const uint8_t *key,
                             struct span input, uint8_t mac[MAC_SIZE]);
