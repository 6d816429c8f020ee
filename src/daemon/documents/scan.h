// Document.Read: takes all that an ordinary terminal may have from a chip, and judges it.
#pragma once

#include "daemon/documents/document.h"

enum group_state {
    GROUP_ABSENT, // nothing lists it
    GROUP_SKIPPED,
    GROUP_MISSING,
    GROUP_WITHHELD,
    GROUP_TOO_LARGE,
    GROUP_UNREADABLE,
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
    VERDICT_CHIP_FAILED,
    VERDICT_UNTRUSTED,
    VERDICT_PARTLY_AUTHENTICATED,
    VERDICT_GENUINE,
};

// The files themselves stay with the document.
struct scan {
    bool check_chip, with_files; // what was asked for
    bool com_usable;
    bool in_sod[DATA_GROUPS + 1];
    enum group_state groups[DATA_GROUPS + 1]; // by number
    struct chip_result chip;                  // unknown without `check_chip`
    enum scan_verdict verdict;
};

// The work of a job that has a `scan` and a `trust_store`.
MUST_USE bool scan_document(struct job *job);
