// AES-128 in the modes that NFC-SEC uses.
#pragma once

#include "base/span.h"

enum {
    AES_BLOCK = 16,
    AES128_KEY = 16,
    GCM_NONCE = 12,
    GCM_TAG = 12,
};

typedef bool aes_prf(const uint8_t key[AES128_KEY], const struct span *parts, size_t count,
                     uint8_t output[AES_BLOCK]);

MUST_USE aes_prf aes_cmac;
// AES-XCBC-PRF-128 (13157-2 A.1, RFC 3566), which OpenSSL lacks.
MUST_USE aes_prf aes_xcbc;

// Leaves `counter` at the first block that was not touched.
MUST_USE bool aes_ctr(const uint8_t key[AES128_KEY], uint8_t counter[AES_BLOCK], struct span input,
                      uint8_t *output);

// Writes the cipher text and then the tag.
MUST_USE bool aes_gcm_seal(const uint8_t key[AES128_KEY], const uint8_t nonce[GCM_NONCE],
                           struct span associated, struct span plain, uint8_t *sealed);
// On failure `plain` holds nothing of the input. `refuted` is as in blame.h.
MUST_USE bool aes_gcm_open(const uint8_t key[AES128_KEY], const uint8_t nonce[GCM_NONCE],
                           struct span associated, struct span sealed, uint8_t *plain,
                           bool *refuted);
