// The invented holder's picture: a grey silhouette, as a baseline JPEG (ITU-T T.81).
#pragma once

#include <glib.h>

#define PORTRAIT_WIDTH 240
#define PORTRAIT_HEIGHT 320

// `padding` is 0, or the size of a comment that makes the file so much longer: 4 to 65537.
GByteArray *portrait_new(size_t padding);
