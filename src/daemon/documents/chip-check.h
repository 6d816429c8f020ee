// Document.AuthenticateChip: finds the keys that the signed data vouches for, and has the chip
// prove one.
#pragma once

#include "daemon/documents/document.h"

// On the thread, for a job with a `trust_store`. It reads what the document does not have yet, and
// may replace the job's file, octets and verdict. A result is kept for later calls; an error is
// not.
MUST_USE bool document_check_chip(struct job *job, struct chip_result *result);
