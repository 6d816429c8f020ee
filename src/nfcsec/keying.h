// The keys and nonces of one service, and the derivations that all suites share.
#pragma once

#include "nfcsec/suite.h"

enum side {
    SIDE_A, // the Sender, who sends ACT_REQ
    SIDE_B, // the Recipient
};

enum {
    NONCE_MAX = 16,
    PSAK_MIN = 16,
    PSAK_MAX = 64,
    ZSEED_SIZE = 32,
};

// What the KDF makes of one secret.
struct derived_keys {
    uint8_t skeyseed[AES128_KEY];
    uint8_t mk[AES128_KEY];
    uint8_t k[AES128_KEY];
};

// Hands out a key pair that was made ahead of time, once. False if it has none.
typedef bool spare_key_pair(const struct ecdh_curve *curve, uint8_t *private_key,
                            uint8_t *public_key);

// Holds no memory of its own, so wiping it destroys every key. Arrays of two go by enum side.
struct keying {
    const struct suite *suite;
    const struct random_source *random;
    spare_key_pair *take_spare; // may be NULL
    enum service service;
    enum side own;
    uint8_t nfcid3[2][NFCID3_SIZE];
    uint8_t nonce[2][NONCE_MAX];
    struct derived_keys keys; // from Z

    // Wiped when the handshake ends.
    struct {
        uint8_t private_key[ECDH_FIELD_MAX];
        uint8_t public_key[2][ECDH_PUBLIC_MAX];
        bool agreed; // ECDH has filled in `keys`
        uint8_t psak[PSAK_MAX];
        size_t psak_size;
        struct derived_keys from_psak; // MKA and KEIA
        uint8_t v[AES_BLOCK];          // the three IVs of PID 4 are cut from it
        uint8_t zseed[2][ZSEED_SIZE];
    } handshake;

    struct {
        uint8_t ki[AES128_KEY];
        uint8_t counter[2][AES_BLOCK];
        uint8_t iv[GCM_NONCE];
        uint32_t sent[2]; // how many ENCs
    } channel;
};

static inline enum side other_side(enum side side)
{
    return side == SIDE_A ? SIDE_B : SIDE_A;
}

static inline struct span keying_nonce(const struct keying *keying, enum side side)
{
    return SPAN(keying->nonce[side], keying->suite->nonce_size);
}

MUST_USE bool keying_write_fresh_nonce(struct keying *keying, struct writer *payload);
MUST_USE bool keying_read_peer_nonce(struct keying *keying, struct cursor *payload, bool *refuted);

// One step of the KDF: PRF(SKEYSEED, previous ‖ S ‖ IDA ‖ IDB ‖ number).
MUST_USE bool keying_expand(const struct keying *keying, const uint8_t skeyseed[AES128_KEY],
                            struct span previous, const struct span ids[2], uint8_t number,
                            uint8_t key[AES128_KEY]);
// 13157-2 9.2 and 13157-5 9.5.2
MUST_USE bool keying_kdf(const struct keying *keying, struct span secret, const struct span ids[2],
                         struct derived_keys *keys);

// A tag is the first 96 bits of the PRF (13157-2 A.2).
MUST_USE bool keying_tag(const struct keying *keying, const uint8_t key[AES128_KEY],
                         const struct span *parts, size_t count, uint8_t tag[TAG_SIZE]);
// Consumes a tag and compares it in constant time.
MUST_USE bool keying_expect_tag(struct cursor *payload, const uint8_t tag[TAG_SIZE], bool *refuted);
