// The worked examples of ICAO Doc 9303 Part 11, appendices D, G and H. Octets are in hex.
#pragma once

#include "icao/keys.h"
#include "scripted-card.h"

#define SELECT_MASTER "00A4000C023F00"
#define SELECT_CARD_ACCESS "00A4020C02011C"
#define SELECT_APPLET "00A4040C07A0000002471001"

// D.3
extern const struct bac_example {
    const char *mrz_information, *random, *ks_enc, *ks_mac, *ssc;
    struct exchange apdus[3];
} bac_example;

// D.4, which goes on from D.3.
extern const struct sm_example {
    const char *ef_com;
    struct exchange plain[4], protected[4];
} sm_example;

enum {
    GM_ECDH,
    GM_DH,
    IM_ECDH,
    IM_DH,
    PACE_EXAMPLES
};

// G.1, G.2, H.1 and H.2. Appendix H prints no APDUs and no password: they are made from its values.
extern const struct pace_example {
    enum password_kind kind;
    const char *password, *card_access, *k_pi, *nonce;
    const char *mapping_random; // the terminal's private key or nonce
    const char *chip_map_public, *prf_r, *mapped_generator;
    const char *terminal_private; // in H.2 it exceeds the order; this is the remainder
    const char *chip_public, *shared_secret, *ks_enc, *ks_mac;
    struct exchange apdus[6];
} pace_examples[PACE_EXAMPLES];
