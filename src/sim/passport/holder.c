#include "sim/passport/holder.h"

#include "sim/passport/portrait.h"

#include <string.h>

#define LARGE_FILE_SIZE 40000

enum {
    TAG_COM = 0x60,
    TAG_DG2 = 0x75,
    TAG_DG3 = 0x63,
    TAG_LDS_VERSION = 0x5f01,
    TAG_UNICODE_VERSION = 0x5f36,
    TAG_LIST = 0x5c,

    TAG_BIOMETRIC_GROUP = 0x7f61,
    TAG_BIOMETRIC = 0x7f60,
    TAG_BIOMETRIC_HEADER = 0xa1,
    TAG_BIOMETRIC_TYPE = 0x81,
    TAG_BIOMETRIC_SUBTYPE = 0x82,
    TAG_FORMAT_OWNER = 0x87,
    TAG_FORMAT_TYPE = 0x88,
    TAG_BIOMETRIC_DATA = 0x5f2e,
};

static const char usual_mrz[] = "P<UTOTESTHOLDER<<VIRTUAL<SAMPLE<<<<<<<<<<<<<"
                                "UT7K429159UTO8703145F3609275<<<<<<<<<<<<<<00";
static const char short_number_mrz[] = "P<UTOTESTHOLDER<<VIRTUAL<SAMPLE<<<<<<<<<<<<<"
                                       "UT7K42<<<8UTO8703145F3609275<<<<<<<<<<<<<<02";
// Only a card's format has room for the rest of a long number.
static const char long_number_mrz[] = "I<UTOUT7K42915<0836<<<<<<<<<<<"
                                      "8703145F3609275UTO<<<<<<<<<<<4"
                                      "TESTHOLDER<<VIRTUAL<SAMPLE<<<<";

static GByteArray *make_dg1(const char *mrz)
{
    GByteArray *file = g_byte_array_new();
    der_put(file, TAG_MRZ, SPAN(mrz, strlen(mrz)));
    der_wrap(file, 0, TAG_DG1);
    return file;
}

// ISO/IEC 19794-5:2005, with one image and no feature points.
static void put_face_record(GByteArray *file, struct span jpeg)
{
    const size_t record_header = 14, face_header = 32;
    static const uint8_t unspecified_features[16];
    array_put(file, OCTETS('F', 'A', 'C', 0, '0', '1', '0', 0));
    array_put_uint(file, 4, record_header + face_header + jpeg.size);
    array_put_uint(file, 2, 1);
    array_put_uint(file, 4, face_header + jpeg.size);
    array_put(file, SPAN_OF(unspecified_features));
    array_put(file, OCTETS(1, 0)); // full frontal, JPEG
    array_put_uint(file, 2, PORTRAIT_WIDTH);
    array_put_uint(file, 2, PORTRAIT_HEIGHT);
    array_put(file, OCTETS(3, 0, 0, 0, 0, 0)); // greyscale; no source, device or quality
    array_put(file, jpeg);
}

static GByteArray *make_dg2(size_t padding)
{
    g_autoptr(GByteArray) jpeg = portrait_new(padding);
    GByteArray *file = g_byte_array_new();
    der_put(file, DER_INTEGER, OCTETS(1));
    size_t biometric = file->len;
    // mrtdreader finds the image only after a header of this length.
    der_put(file, TAG_BIOMETRIC_TYPE, OCTETS(2));    // a face
    der_put(file, TAG_BIOMETRIC_SUBTYPE, OCTETS(0)); // none
    der_put(file, TAG_FORMAT_OWNER, OCTETS(1, 1));   // ISO/IEC JTC 1/SC 37
    der_put(file, TAG_FORMAT_TYPE, OCTETS(0, 8));    // its face image format
    der_wrap(file, biometric, TAG_BIOMETRIC_HEADER);
    size_t data = file->len;
    put_face_record(file, array_span(jpeg));
    der_wrap(file, data, TAG_BIOMETRIC_DATA);
    der_wrap(file, biometric, TAG_BIOMETRIC);
    der_wrap(file, 0, TAG_BIOMETRIC_GROUP);
    der_wrap(file, 0, TAG_DG2);
    return file;
}

// It has no fingerprints, but a reader cannot know that.
static GByteArray *make_dg3(void)
{
    GByteArray *file = g_byte_array_new();
    der_put(file, DER_INTEGER, OCTETS(0));
    der_wrap(file, 0, TAG_BIOMETRIC_GROUP);
    der_wrap(file, 0, TAG_DG3);
    return file;
}

static GByteArray *make_com(const struct contents *contents, const struct profile *profile)
{
    GByteArray *file = g_byte_array_new();
    der_put(file, TAG_LDS_VERSION, SPAN("0107", 4));
    der_put(file, TAG_UNICODE_VERSION, SPAN("040000", 6));
    size_t list = file->len;
    array_put(file, OCTETS(TAG_DG1, TAG_DG2, TAG_DG3));
    for (size_t id = SHORT_ID_DG14; id <= SHORT_ID_DG15; id++)
        if (contents->files[id] && !profile->quirks[QUIRK_LACKS_KEYS])
            array_put(file, SPAN(contents->files[id]->data, 1));
    der_wrap(file, list, TAG_LIST);
    der_wrap(file, 0, TAG_COM);
    return file;
}

void holder_invent(struct contents *contents, const struct profile *profile)
{
    const char *mrz = profile->quirks[QUIRK_SHORT_NUMBER] ? short_number_mrz : usual_mrz;
    g_autoptr(GByteArray) dg2 = make_dg2(0);
    contents->files[SHORT_ID_COM] = make_com(contents, profile);
    contents->files[SHORT_ID_DG1] =
        make_dg1(profile->quirks[QUIRK_LONG_NUMBER] ? long_number_mrz : mrz);
    contents->files[SHORT_ID_DG2] = profile->quirks[QUIRK_LARGE_FILE]
                                        ? make_dg2(LARGE_FILE_SIZE - dg2->len)
                                        : g_byte_array_ref(dg2);
    contents->files[SHORT_ID_DG3] = make_dg3();
}
