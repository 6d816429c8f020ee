#pragma once

#include "client/object.h"

// For the worker. `arguments` are those of the signal Progress.
void document_note_progress(struct record *record, GVariant *arguments);
