// PACE (ICAO 9303-11 4.4), from the terminal's side.
#pragma once

#include "icao/card-access.h"
#include "icao/pace-cam.h"
#include "icao/secure-messaging.h"

enum pace_result {
    PACE_DONE,
    PACE_REFUSED, // the chip would not go through with it, or our OpenSSL could not
    PACE_FAILED,  // the tokens did not match: a wrong password, or a faulty chip
    PACE_FATAL,   // the link is gone, or the chip sent a key that no honest one would
    // The DH secret starts with a zero octet, which some chips strip and others keep.
    PACE_AMBIGUOUS,
};

// Draws the mapping's private key or nonce, and then the private key. Sets `error` unless done.
// Replaces `cam` with what this run gave.
MUST_USE enum pace_result pace_run(const struct card *card, const struct pace_offer *offer,
                                   const struct password *password,
                                   const struct random_source *random, struct secure_messaging *sm,
                                   struct cam_answer *cam, struct error *error);

// The key that encrypts the nonce (9303-11 9.7.3).
MUST_USE bool pace_password_key(const struct block_cipher *cipher, const struct password *password,
                                uint8_t *key);
// The token for whoever sent `public_key` (9303-11 4.4.3.4).
MUST_USE bool pace_token(const struct group *group, const struct pace_offer *offer,
                         const uint8_t *mac_key, const struct secret *public_key,
                         uint8_t token[MAC_SIZE]);
