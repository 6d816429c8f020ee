// Standard input and output: unbuffered, so that no copy of a secret stays, and cancellable.
#pragma once

#include "base/secret.h"

#include <gio/gio.h>

// Fills closed standard descriptors with ones that fail, so that no socket takes their place.
void streams_reserve(void);

// Reads what is there, at least one octet. `size` is 0 at the end.
MUST_USE bool input_read(uint8_t *octets, size_t capacity, size_t *size, GCancellable *cancellable,
                         GError **error);
// These stop after `limit` + 1 octets, which shows the caller that there was too much.
MUST_USE struct secret *input_read_all(size_t limit, GCancellable *cancellable, GError **error);
MUST_USE struct secret *input_read_line(size_t limit, GCancellable *cancellable, GError **error);

// Leaves in `rest` what it has not written.
MUST_USE bool output_write(struct span *rest, GCancellable *cancellable, GError **error);
