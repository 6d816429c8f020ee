// The names and identifiers of a document's files (ICAO 9303-10).
#pragma once

#include "base/error.h"
#include "base/span.h"

enum {
    DATA_GROUPS = 16,
    FILE_DG1 = 0x0101,           // the others follow
    FILE_CARD_ACCESS = 0x011c,   // in the master file; the same number in the applet is EF.CVCA
    FILE_CARD_SECURITY = 0x011d, // in the master file
    FILE_SOD = 0x011d,
    FILE_COM = 0x011e,
    FILE_NAME_SIZE = sizeof "CardAccess",
};

enum {
    DG_MRZ = 1,
    DG_FACE,
    DG_FINGERS,
    DG_IRISES,
};

#define APPLET_ID OCTETS(0xa0, 0x00, 0x00, 0x02, 0x47, 0x10, 0x01)

struct document_file {
    uint16_t id;
    bool in_master_file;
    char name[FILE_NAME_SIZE]; // as we write it
};

// Takes COM, SOD, DG1 to DG16, CardAccess or four hex digits, in any case, with or without "EF.".
MUST_USE bool document_file_parse(const char *name, struct document_file *file,
                                  struct error *error);
struct document_file document_file_of(uint16_t id);
struct document_file document_file_of_group(unsigned number);
// 1 to 16, or 0 for a file that is no data group.
unsigned document_file_group(uint16_t id);
