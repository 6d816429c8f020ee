// What the fuzz targets share. A target aborts when a result is wrong.
#pragma once

#include "base/error.h"
#include "base/secret.h"

// Each target defines this.
void fuzz(struct cursor *input);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// Past the end of the input these give zero, or nothing. Each piece has an allocation of its own,
// so that AddressSanitizer sees a read past its end, and lasts until `fuzz` returns.
uint8_t draw_octet(struct cursor *input);
uint32_t draw_number(struct cursor *input, size_t size);
// Two octets of length, and then that many.
struct span draw_piece(struct cursor *input);
struct span draw_rest(struct cursor *input);
// A copy, changed as the next four octets say: an offset (2), bits to flip, and octets to cut off.
struct span draw_change(struct cursor *input, struct span original);

struct span keep(struct span octets);
// Up to the first zero.
const char *as_text(struct span octets);

bool same(struct span a, struct span b);
bool lies_within(struct span part, struct span whole);
bool all_zero(const void *object, size_t size);
// It has a code, and a text that is fit to be shown.
void assert_explained(const struct error *error);
