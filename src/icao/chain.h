// Whether a signer is trusted (ICAO 9303-12 6 and Appendix D): a CSCA in the trust store vouches
// for it, with sound algorithms and for its own state, and has not revoked it.
#pragma once

#include "icao/certificate.h"

struct trust {
    bool trusted;
    char problem[512];                 // why not; not yet printable
    char lacking[ALGORITHM_NAME_SIZE]; // what our OpenSSL lacks to tell
    char unloaded[256]; // a file of the store that was passed over, and why; not yet printable
    bool lacked_memory;
};

// `signer` is one of the `enclosed`. `state` is the MRZ's issuing state, or empty if unknown.
struct trust chain_judge(const X509 *signer, const certificate_list *enclosed, const char *state,
                         const char *folder);
