// What users want out of a document's files (ICAO 9303-10 4.6 and 4.7). Each function takes a whole
// file, and fails if it is malformed. Spans point into the file.
#pragma once

#include "base/secret.h"
#include "icao/files.h"

enum image_format {
    IMAGE_JPEG,
    IMAGE_JPEG_2000,
};

struct portrait {
    struct span image;
    enum image_format format;
};

// By number. Tags that name no data group are skipped.
MUST_USE bool com_list_groups(struct span com, bool listed[DATA_GROUPS + 1]);
// The MRZ as printable text, its lines joined by LF, fit for mrz_parse. NULL on failure.
MUST_USE struct secret *dg1_mrz_text(struct span dg1);
// The first face, encoded by ISO/IEC 19794-5 or 39794-5.
MUST_USE bool dg2_portrait(struct span dg2, struct portrait *portrait);
