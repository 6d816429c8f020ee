// A chip's public key, from a SubjectPublicKeyInfo (RFC 3279, ICAO 9303-11 9.1). Numbers are taken
// as unsigned, however they are padded.
#pragma once

#include "crypto/group.h"

enum {
    MODULUS_BITS_MIN = 1024, // for RSA and DH
    MODULUS_BITS_MAX = 8192,
    CURVE_BITS_MIN = 160,
    CURVE_BITS_MAX = 521,
};

// It has either the first two members, or the last two.
struct public_key {
    struct group *group;
    struct secret *element;
    BIGNUM *modulus, *exponent;
};

// `info` is the value of the SEQUENCE. `unusable` is set for a key that is malformed, invalid, of
// another kind or beyond the limits. Any other failure is our OpenSSL's.
MUST_USE bool public_key_parse(struct span info, struct public_key *key, bool *unusable);
void public_key_clear(struct public_key *key);

#define AUTO_PUBLIC_KEY __attribute__((cleanup(public_key_clear))) struct public_key
