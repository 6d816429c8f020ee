// A folder of CSCA certificates and revocation lists, under any names: PEM, DER, PKCS #7 bundles,
// master lists (ICAO 9303-12 9) or LDIF. Whatever is put there is trusted, so a master list is
// checked for damage but not for its origin.
#pragma once

#include "icao/signed-data.h"

enum {
    TRUST_FILE_MAX = 128 * 1024 * 1024,
    TRUST_FILES_MAX = 8192,
    TRUST_OBJECTS_MAX = 16384, // different ones that bear on one document
};

struct trust_store {
    GPtrArray *certificates;           // X509
    GPtrArray *revocation_lists;       // X509_CRL, not yet verified
    char problem[256];                 // something that could not be loaded; not yet printable
    char lacking[ALGORITHM_NAME_SIZE]; // what our OpenSSL lacks to check a master list
    bool overfull;                     // past TRUST_OBJECTS_MAX, so a revocation may be missing
    bool lacked_memory;                // so anything may be missing
};

// Loads what bears on the `enclosed` certificates: all that is of or by one of their issuers, and
// all lists that name one's serial number. Decoding a key is slow, so the rest is only skimmed.
struct trust_store trust_store_load(const char *folder, const certificate_list *enclosed);
void trust_store_clear(struct trust_store *store);
