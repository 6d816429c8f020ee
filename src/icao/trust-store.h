// A folder of CSCA certificates: PEM, DER or master lists (ICAO 9303-12 9), under any names.
// Whatever is put there is trusted, so a master list is checked for damage but not for its origin.
#pragma once

#include "icao/signed-data.h"

enum {
    TRUST_FILE_MAX = 16 * 1024 * 1024,
    TRUST_FILES_MAX = 8192,
    TRUST_CERTIFICATES_MAX = 16384,
};

struct trust_store {
    certificate_list *certificates;
    char problem[256];   // the first thing that could not be loaded, or empty; not yet printable
    bool openssl_failed; // so a certificate may be missing through no fault of its file
};

// Loads all that it can. The caller frees `certificates`.
struct trust_store trust_store_load(const char *folder);
