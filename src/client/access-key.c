#include "client/access-key.h"

enum {
    PARTS_MAX = 3
};

struct _NfcsecAccessKey {
    GObject parent;
    size_t count;
    struct part {
        const char *option;
        GBytes *text; // with its terminator
    } parts[PARTS_MAX];
};

/**
 * NfcsecAccessKey:
 *
 * What is printed on a document, and opens its chip. The daemon checks it when it is used, and
 * takes it as people type it: in any case, and with stray spaces.
 */
G_DEFINE_FINAL_TYPE(NfcsecAccessKey, nfcsec_access_key, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecAccessKey *self = NFCSEC_ACCESS_KEY(object);
    for (size_t i = 0; i < self->count; i++)
        g_bytes_unref(self->parts[i].text);
    G_OBJECT_CLASS(nfcsec_access_key_parent_class)->finalize(object);
}

static void nfcsec_access_key_class_init(NfcsecAccessKeyClass *class)
{
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_access_key_init(NfcsecAccessKey *self)
{
}

static NfcsecAccessKey *add_part(NfcsecAccessKey *self, const char *option, const char *text)
{
    self->parts[self->count++] =
        (struct part){option, nfcsec_bytes_new_wiped((const guint8 *)text, strlen(text) + 1)};
    return self;
}

GVariant *access_key_add_to(NfcsecAccessKey *self, struct call *call, GVariant *options)
{
    g_auto(GVariantDict) all = G_VARIANT_DICT_INIT(options);
    for (size_t i = 0; i < self->count; i++)
        g_variant_dict_insert_value(&all, self->parts[i].option,
                                    call_secret_text(call, self->parts[i].text));
    return g_variant_dict_end(&all);
}

/**
 * nfcsec_access_key_new_mrz:
 * @mrz: the two or three lines of the machine-readable zone
 *
 * Makes an access key, which is checked when a document is opened with it.
 *
 * Returns: (transfer full): a key for PACE and BAC
 */
NfcsecAccessKey *nfcsec_access_key_new_mrz(const char *mrz)
{
    g_return_val_if_fail(mrz, NULL);
    return add_part(g_object_new(NFCSEC_TYPE_ACCESS_KEY, NULL), "mrz", mrz);
}

/**
 * nfcsec_access_key_new_fields:
 * @document_number: without its check digit
 * @date_of_birth: as YYMMDD or YYYY-MM-DD
 * @date_of_expiry: likewise
 *
 * Makes an access key, which is checked when a document is opened with it.
 *
 * Returns: (transfer full): the same key as the whole MRZ gives
 */
NfcsecAccessKey *nfcsec_access_key_new_fields(const char *document_number,
                                              const char *date_of_birth, const char *date_of_expiry)
{
    g_return_val_if_fail(document_number && date_of_birth && date_of_expiry, NULL);
    NfcsecAccessKey *self = g_object_new(NFCSEC_TYPE_ACCESS_KEY, NULL);
    add_part(self, "document-number", document_number);
    add_part(self, "date-of-birth", date_of_birth);
    return add_part(self, "date-of-expiry", date_of_expiry);
}

/**
 * nfcsec_access_key_new_can:
 * @can: the card access number
 *
 * Makes an access key, which is checked when a document is opened with it.
 *
 * Returns: (transfer full): a key for PACE only
 */
NfcsecAccessKey *nfcsec_access_key_new_can(const char *can)
{
    g_return_val_if_fail(can, NULL);
    return add_part(g_object_new(NFCSEC_TYPE_ACCESS_KEY, NULL), "can", can);
}
