// Steps of a job, on its thread: reading a file for the document to keep, and checking those kept.
#pragma once

#include "daemon/documents/document.h"

// Signals the progress, and leaves the content in `job->octets`. COM, the SOD and the data groups
// are also kept in the document.
MUST_USE bool document_fetch(struct job *job, uint16_t id);
// The same, for `job->file`.
MUST_USE bool document_fetch_named(struct job *job);
// Passive authentication against `job->trust_store`. Fills `job->verdict` and `job->was_read`.
MUST_USE bool document_verify(struct job *job);
