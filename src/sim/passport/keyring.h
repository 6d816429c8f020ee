// The chip's private keys, and the files that publish them (ICAO 9303-11 9.2).
#pragma once

#include "crypto/group.h"
#include "sim/passport/der.h"
#include "sim/passport/profile.h"

struct private_key {
    struct key_spec spec;
    struct group *group; // NULL for RSA
    struct secret *scalar;
    BIGNUM *modulus, *exponent;
    GByteArray *info; // SubjectPublicKeyInfo
};

struct keyring {
    struct private_key agreement[PROFILE_KEYS_MAX + PROFILE_OFFERS_MAX]; // Chip Authentication
    size_t agreement_count;
    struct private_key mapping[PROFILE_OFFERS_MAX]; // for the profile's offers with CAM
    struct private_key signing;                     // Active Authentication
};

// Starts from zero. A second call draws other keys, as a copy has them, but keeps one for CAM that
// is not in DG14. Needs keyring_clear even after a failure.
MUST_USE bool keyring_fill(struct keyring *keyring, const struct profile *profile);
void keyring_clear(struct keyring *keyring);

// NULL where the chip has no use for the file. The last is yet to be signed.
GByteArray *keyring_dg14(const struct keyring *keyring, const struct profile *profile);
GByteArray *keyring_dg15(const struct keyring *keyring);
GByteArray *keyring_card_security(const struct keyring *keyring, const struct profile *profile);

// The OID's value for Chip Authentication with this key.
void keyring_protocol(const struct private_key *key, uint8_t oid[PACE_OID_SIZE]);
void der_put_number(GByteArray *array, const BIGNUM *number);
