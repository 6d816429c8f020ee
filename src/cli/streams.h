// Standard input and output: unbuffered, so that no copy of a secret stays, and cancellable.
#pragma once

#include "base/secret.h"

#include <gio/gio.h>

// Fills closed standard descriptors with ones that fail, so that no socket takes their place.
void streams_reserve(void);

// Whether this is a terminal that now belongs to another job.
bool stream_is_in_background(int fd);
// Whether no input can ever come: it is closed, or open only for writing as under nohup, or in
// the background.
bool input_is_absent(void);
// These find the faults that show before anything is read or written.
MUST_USE bool input_check(GError **error);
MUST_USE bool output_check(GError **error);

// Whether a read would return within this time.
bool input_comes_within(int milliseconds);
// Reads what is there, at least one octet. `size` is 0 at the end.
MUST_USE bool input_read(uint8_t *octets, size_t capacity, size_t *size, GCancellable *cancellable,
                         GError **error);
// These stop after `limit` + 1 octets, which shows the caller that there was too much.
MUST_USE struct secret *input_read_all(size_t limit, GCancellable *cancellable, GError **error);
MUST_USE struct secret *input_read_line(size_t limit, GCancellable *cancellable, GError **error);

// Leaves in `rest` what it has not written.
MUST_USE bool output_write(struct span *rest, GCancellable *cancellable, GError **error);
