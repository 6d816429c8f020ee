// All that `document read` takes from a chip, and what follows from it.
#pragma once

#include "cli/command.h"
#include "icao/files.h"

enum group_state {
    GROUP_ABSENT, // nothing lists it
    GROUP_SKIPPED,
    GROUP_MISSING,
    GROUP_WITHHELD,
    GROUP_TOO_LARGE,
    // These have been read.
    GROUP_UNVERIFIED, // the SOD's signature is bad
    GROUP_UNLISTED,
    GROUP_ALTERED,
    GROUP_VOUCHED,
};

// From worst to best.
enum scan_verdict {
    VERDICT_BAD_SIGNATURE,
    VERDICT_ALTERED,
    VERDICT_UNTRUSTED,
    VERDICT_PARTLY_AUTHENTICATED,
    VERDICT_GENUINE,
};

struct scan {
    const char *access, *cipher;
    GBytes *com, *sod; // COM may be NULL
    struct scanned_group {
        GBytes *content;
        enum group_state state;
    } groups[DATA_GROUPS + 1]; // by number
    NfcsecReport *report;
    enum scan_verdict verdict;
};

void scan_clear(struct scan *scan);
#define AUTO_SCAN __attribute__((cleanup(scan_clear))) struct scan

MUST_USE bool scan_document(struct scan *scan, NfcsecDocument *document, GError **error);
// The image in DG2, and the name to save it under. NULL if there is none.
const char *scan_portrait(const struct scan *scan, struct span *image);

static inline struct document_file group_file(unsigned number)
{
    return document_file_of((uint16_t)(FILE_DG1 + number - 1));
}
