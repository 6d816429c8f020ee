#include "sim/passport/contents.h"

#include "base/file.h"
#include "icao/apdu.h"
#include "icao/mrz.h"
#include "icao/tlv.h"
#include "sim/passport/folder.h"
#include "sim/passport/holder.h"
#include "sim/passport/issuer.h"

#include <errno.h>

#define CAN "738291"
#define PACE_VERSION 2
#define TD1_SIZE 90
// Where the holder's name starts.
#define TD1_NAME 60
#define TD2_TD3_NAME 5

static void put_security_info(GByteArray *file, struct span oid, uint8_t parameter_id)
{
    size_t start = file->len;
    der_put(file, DER_OID, oid);
    der_put(file, DER_INTEGER, OCTETS(PACE_VERSION));
    der_put(file, DER_INTEGER, OCTETS(parameter_id));
    der_wrap(file, start, DER_SEQUENCE);
}

// The entries that the chip cannot run look better than those that it can.
static GByteArray *make_card_access(const struct profile *profile)
{
    const uint8_t ecdh_gm = 2, ecdh_cam = 6, aes_256 = 4, brainpool_512 = 17, proprietary = 32;
    uint8_t oid[PACE_OID_SIZE];
    memcpy(oid, profile->offers[0].oid, sizeof(oid));
    oid[PACE_OID_SIZE - 1] = aes_256;

    GByteArray *file = g_byte_array_new();
    if (profile->quirks[QUIRK_UNKNOWN_ENTRIES]) {
        der_put(file, DER_OID, OCTETS(0x88, 0x37, 0x01)); // 2.999.1, from the arc for examples
        der_put(file, DER_OCTET_STRING, SPAN_EMPTY);
        der_wrap(file, 0, DER_SEQUENCE);
        oid[PACE_OID_SIZE - 2] = ecdh_gm;
        put_security_info(file, SPAN_OF(oid), proprietary);
    }
    if (profile->quirks[QUIRK_LISTS_CAM]) {
        oid[PACE_OID_SIZE - 2] = ecdh_cam;
        put_security_info(file, SPAN_OF(oid), brainpool_512);
    }
    for (size_t i = 0; i < profile->offer_count; i++)
        if (!profile->offers[i].with_cam || !profile->quirks[QUIRK_HIDES_CAM])
            put_security_info(file, SPAN_OF(profile->offers[i].oid),
                              profile->offers[i].parameter_id);
    der_wrap(file, 0, DER_SET);
    return file;
}

static bool find_mrz(const GByteArray *dg1, struct span *mrz)
{
    struct span objects;
    return tlv_find(array_span(dg1), TAG_DG1, &objects) && tlv_find(objects, TAG_MRZ, mrz) &&
           mrz->size > TD1_NAME && mrz->size <= TD1_SIZE;
}

static bool set_passwords(struct contents *contents, struct span mrz, struct error *error)
{
    size_t width = mrz.size / (mrz.size == TD1_SIZE ? 3 : 2);
    GString *lines = g_string_new("");
    for (size_t at = 0; at + width <= mrz.size; at += width)
        g_string_append_printf(lines, "%.*s\n", (int)width, (const char *)mrz.data + at);
    contents->printed_mrz = g_string_free(lines, FALSE);

    struct error cause;
    contents->can = (struct password){PASSWORD_CAN, secret_copy(SPAN(CAN, strlen(CAN)))};
    contents->mrz =
        (struct password){PASSWORD_MRZ, mrz_information_from_text(contents->printed_mrz, &cause)};
    return contents->mrz.text ||
           FAIL(error, cause.code, "DG1 gives no access keys: %.400s", cause.text);
}

// The keys stay as they were, so the document opens and only Verify can tell.
static void forge(struct contents *contents, const struct profile *profile, struct span mrz)
{
    GByteArray *dg1 = contents->files[SHORT_ID_DG1];
    GByteArray *sod = contents->files[SHORT_ID_SOD];
    if (profile->quirks[QUIRK_TAMPERED_DG1]) {
        uint8_t *initial =
            dg1->data + (mrz.data - dg1->data) + (mrz.size == TD1_SIZE ? TD1_NAME : TD2_TD3_NAME);
        *initial = *initial == 'B' ? 'T' : 'B';
    }
    // The signature comes last.
    if (profile->quirks[QUIRK_WRONG_SIGNATURE] && sod && sod->len > 0)
        sod->data[sod->len - 1] ^= 1;
}

static void withdraw_keys(struct contents *contents)
{
    g_clear_pointer(&contents->files[SHORT_ID_DG14], g_byte_array_unref);
    g_clear_pointer(&contents->files[SHORT_ID_DG15], g_byte_array_unref);
}

static void publish_keys(struct contents *contents, const struct profile *profile)
{
    withdraw_keys(contents);
    contents->files[SHORT_ID_DG14] = keyring_dg14(&contents->keyring, profile);
    contents->files[SHORT_ID_DG15] = keyring_dg15(&contents->keyring);
}

static bool invent(struct contents *contents, const struct profile *profile, struct error *error)
{
    const bool *has = profile->quirks;
    if (!keyring_fill(&contents->keyring, profile))
        return OPENSSL_FAULT(error);
    publish_keys(contents, profile);
    contents->card_security = keyring_card_security(&contents->keyring, profile);
    holder_invent(contents, profile);
    if (has[QUIRK_UNLISTED_KEYS])
        withdraw_keys(contents);
    if (!issuer_sign(contents, has[QUIRK_FORGED_CARD_SECURITY], error))
        return false;
    publish_keys(contents, profile);
    if ((has[QUIRK_COPY] || has[QUIRK_SWAPPED_KEYS]) && !keyring_fill(&contents->keyring, profile))
        return OPENSSL_FAULT(error);
    if (has[QUIRK_SWAPPED_KEYS])
        publish_keys(contents, profile);
    if (has[QUIRK_LACKS_KEYS])
        withdraw_keys(contents);
    return true;
}

bool contents_fill(struct contents *contents, const struct profile *profile, struct error *error)
{
    *contents = (struct contents){0};
    if (!(profile->folder ? folder_load(contents, profile->folder, error)
                          : invent(contents, profile, error)))
        return false;
    if (profile->offer_count > 0)
        contents->card_access = make_card_access(profile);
    struct span mrz;
    if (!find_mrz(contents->files[SHORT_ID_DG1], &mrz))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "DG1 holds no MRZ. It must be the raw file, which starts with the octet 61");
    if (!set_passwords(contents, mrz, error))
        return false;
    forge(contents, profile, mrz);
    return true;
}

void contents_clear(struct contents *contents)
{
    for (size_t i = 0; i < SHORT_ID_COUNT; i++)
        g_clear_pointer(&contents->files[i], g_byte_array_unref);
    g_clear_pointer(&contents->card_access, g_byte_array_unref);
    g_clear_pointer(&contents->card_security, g_byte_array_unref);
    keyring_clear(&contents->keyring);
    g_clear_pointer(&contents->printed_mrz, g_free);
    g_clear_pointer(&contents->csca_pem, g_free);
    secret_clear(&contents->mrz.text);
    secret_clear(&contents->can.text);
}

static bool export_text(const char *folder, const char *name, const char *text)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    return !text || file_write_durably(path, SPAN(text, strlen(text)));
}

bool contents_export(const struct contents *contents, const char *folder, struct error *error)
{
    return (folder_make_durably(folder) && export_text(folder, "mrz.txt", contents->printed_mrz) &&
            export_text(folder, "can.txt", CAN "\n") &&
            export_text(folder, "csca.pem", contents->csca_pem)) ||
           FAIL(error, ERROR_STORAGE, "cannot export to %s: %s. Name another folder", folder,
                g_strerror(errno));
}
