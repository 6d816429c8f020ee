// Known answers for whole services, in hexadecimal. Arrays of two go by enum side.
#pragma once

#include "nfcsec/keying.h"

enum {
    SERVICE_VECTORS = 8,
    VECTOR_MESSAGES = 7, // in each case of the secure channel
};

// A value that the case's suite or service lacks is NULL.
struct service_vector {
    uint8_t pid;
    enum service service;
    const char *nfcid3[2], *nonce[2], *private_key[2], *zseed[2], *psak;
    const char *mka, *keia, *iv_r, *iv_s;
    const char *z, *skeyseed, *mk, *k, *ki, *counter[2], *iv_sch;
    const char *pdus[HANDSHAKE_STEPS];
    const char *binding, *fingerprint;
    struct {
        enum side from;
        const char *data, *pdu;
    } messages[VECTOR_MESSAGES];
};

extern const struct service_vector service_vectors[SERVICE_VECTORS];
