// The cryptographic suites. Each is one file that fills in this table, and is listed in suite.c.
#pragma once

#include "crypto/aes.h"
#include "crypto/ecdh.h"
#include "nfcsec/pdu.h"

struct keying;

enum {
    HANDSHAKE_STEPS = PDU_VFY_RES + 1
};

// A function here that fails without setting `refuted` has met a failure of our own OpenSSL.

// The payload of one handshake PDU, as its author writes it and as the other side reads it.
struct handshake_step {
    size_t size;
    bool (*write)(struct keying *keying, struct writer *payload);
    // Is given `size` octets. Reading an ACT_REQ needs no key: no user has accepted it yet.
    bool (*read)(struct keying *keying, struct cursor *payload, bool *refuted);
    // Optional: the part of `read` that needs no payload, for while the PDU is awaited. It may be
    // called any number of times, or never.
    void (*prepare)(struct keying *keying);
};

struct suite {
    uint8_t pid;
    bool uses_psak;                 // and so authenticates the peer
    const struct ecdh_curve *curve; // NULL without ECDH
    aes_prf *prf;
    size_t nonce_size;
    size_t seed_offset; // where in a nonce the eight octets for the KDF's S begin
    struct handshake_step steps[HANDSHAKE_STEPS]; // indexed by PDU type

    // Derives what ENC needs, once MK and K are confirmed.
    bool (*start_channel)(struct keying *keying);
    // Appends EncData and the tag.
    bool (*seal)(struct keying *keying, uint32_t sn, struct span message, struct writer *pdu);
    // Changes nothing in `keying` unless the ENC is authentic.
    bool (*open)(struct keying *keying, const struct enc *enc, uint8_t *message, bool *refuted);
};

// All that are built in, by rising PID, ending in NULL.
extern const struct suite *const suites[];

// NULL for an unknown PID, one whose curve this machine's OpenSSL lacks, or one that is withdrawn.
const struct suite *suite_find(uint8_t pid);
void suite_withdraw(const struct suite *suite);
