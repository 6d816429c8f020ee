// Reading whole files, from chips that each have their own idea of lengths.
#pragma once

#include "icao/terminal.h"

enum {
    DOCUMENT_FILE_MAX = 1024 * 1024,
    CARD_ACCESS_MAX = 4096,
    CARD_SECURITY_MAX = 32767,
};

struct progress {
    // Returns false to give up. The secure session then stays usable.
    bool (*report)(void *user, size_t done, size_t total);
    void *user;
};

// A file is one BER-TLV object, whose header says how long it is. `progress` may be NULL.
MUST_USE struct secret *reading_fetch(struct terminal *terminal, const struct document_file *file,
                                      const struct progress *progress, struct error *error);
// Before access is gained.
MUST_USE struct secret *reading_fetch_card_access(struct terminal *terminal, struct error *error);
// Whether the selected applet gives the start of DG1.
MUST_USE bool reading_probe(struct terminal *terminal, struct error *error);
// After PACE, and before the applet is selected.
MUST_USE struct secret *reading_fetch_card_security(struct terminal *terminal, struct error *error);
