// A group of prime order for Diffie-Hellman with any generator, which EVP does not offer: the
// points of a curve, or a subgroup of the numbers modulo a prime. Both are written additively.
//
// Elements are octets of fixed width: 04 ‖ X ‖ Y, or the number. Scalars are big-endian. A function
// that returns a secret gives NULL on failure, also if the result would be the neutral element.
#pragma once

#include "base/secret.h"
#include "crypto/openssl.h"
#include "crypto/random.h"

struct group {
    const struct group_arithmetic *arithmetic;
    EC_GROUP *curve;   // NULL for numbers
    BIGNUM *generator; // NULL for a curve
    BIGNUM *prime;
    BIGNUM *order;
};

struct group_arithmetic {
    // An element as a peer sent it, brought to fixed width. NULL unless it is in the group.
    struct secret *(*import)(const struct group *group, struct span element);
    // After `import` has failed: true only if the element is shown not to be in the group.
    bool (*lacks)(const struct group *group, struct span element);
    // A NULL `element` is the standard generator.
    struct secret *(*multiply)(const struct group *group, struct span scalar,
                               const struct secret *element);
    struct secret *(*add)(const struct group *group, const struct secret *a,
                          const struct secret *b);
    // Maps a number, taken modulo the prime, into the group (ICAO 9303-11 4.4.3.3.2).
    struct secret *(*encode)(const struct group *group, struct span number);
};

// Both take OpenSSL's name for the parameters, and give NULL if it lacks them.
struct group *group_new_curve(const char *name);
struct group *group_new_modular(const char *name);
// Takes the curve, which may be NULL.
struct group *group_from_curve(EC_GROUP *curve);
// Without an `order`, the group is that of all numbers modulo the prime.
struct group *group_from_numbers(const BIGNUM *prime, const BIGNUM *generator, const BIGNUM *order);
void group_free(struct group *group);

static inline void group_clear(struct group **group)
{
    g_clear_pointer(group, group_free);
}

#define AUTO_GROUP __attribute__((cleanup(group_clear))) struct group

// The first random number of the order's bit length that lies between 0 and the order.
MUST_USE struct secret *group_draw_scalar(const struct group *group,
                                          const struct random_source *random);
// True only if the scalar is shown to be a multiple of the order.
MUST_USE bool group_scalar_is_zero(const struct group *group, struct span scalar);
// The X coordinate, or the number, at fixed width.
struct span group_shared_part(const struct group *group, const struct secret *element);
// An element as it is sent: a number loses its leading zeros.
struct span group_export(const struct group *group, const struct secret *element);
