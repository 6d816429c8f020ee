#include "client/reading.h"

#include "client/bytes.h"
#include "client/properties.h"

#include <string.h>

struct _NfcsecReading {
    GObject parent;
    GVariant *findings; // a{sv}
    GVariant *groups;   // a{ss}, or NULL
    // Names to GBytes that are wiped. The holder's are text with a terminator.
    GHashTable *holder, *files;
    GBytes *portrait;
};

/**
 * NfcsecReading:
 *
 * A document that has been read: its holder, its portrait and the verdict on them. It never
 * changes, outlives the document, and wipes what is personal when it is freed.
 */
G_DEFINE_FINAL_TYPE(NfcsecReading, nfcsec_reading, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecReading *self = NFCSEC_READING(object);
    g_variant_unref(self->findings);
    g_clear_pointer(&self->groups, g_variant_unref);
    g_hash_table_unref(self->holder);
    g_hash_table_unref(self->files);
    g_bytes_unref(self->portrait);
    G_OBJECT_CLASS(nfcsec_reading_parent_class)->finalize(object);
}

static const struct property properties[] = {
    /**
     * NfcsecReading:verdict:
     *
     * "genuine", or what stands against that; see [method@Nfcsec.Reading.get_verdict].
     */
    PROPERTY("verdict", TEXT, nfcsec_reading_get_verdict, NULL),
    /**
     * NfcsecReading:portrait:
     *
     * The image, in JPEG or JPEG 2000, or %NULL.
     */
    PROPERTY("portrait", BYTES, nfcsec_reading_get_portrait, NULL),
    /**
     * NfcsecReading:portrait-name:
     *
     * "portrait.jpg" or "portrait.jp2"; empty without a portrait.
     */
    PROPERTY("portrait-name", TEXT, nfcsec_reading_get_portrait_name, NULL),
    /**
     * NfcsecReading:expired:
     *
     * Whether the date of expiry has passed.
     */
    PROPERTY("expired", FLAG, nfcsec_reading_get_expired, NULL),
    /**
     * NfcsecReading:chip:
     *
     * "original", "failed" or "unknown"; empty if it was not checked.
     */
    PROPERTY("chip", TEXT, nfcsec_reading_get_chip, NULL),
    /**
     * NfcsecReading:chip-method:
     *
     * How the chip was put to the proof, or empty.
     */
    PROPERTY("chip-method", TEXT, nfcsec_reading_get_chip_method, NULL),
    /**
     * NfcsecReading:clone-checked:
     *
     * Whether the chip was put to the proof.
     */
    PROPERTY("clone-checked", FLAG, nfcsec_reading_get_clone_checked, NULL),
    /**
     * NfcsecReading:signature-valid:
     *
     * Whether the SOD's signature fits the certificate in it, which anybody could have made.
     */
    PROPERTY("signature-valid", FLAG, nfcsec_reading_get_signature_valid, NULL),
    /**
     * NfcsecReading:trusted:
     *
     * Whether the signature is valid and chains to a trusted CSCA.
     */
    PROPERTY("trusted", FLAG, nfcsec_reading_get_trusted, NULL),
    /**
     * NfcsecReading:signer:
     *
     * The name in the signer's certificate, which the chip chooses; or empty.
     */
    PROPERTY("signer", TEXT, nfcsec_reading_get_signer, NULL),
    /**
     * NfcsecReading:problem:
     *
     * What is wrong with the signed data, in English and for people; or empty.
     */
    PROPERTY("problem", TEXT, nfcsec_reading_get_problem, NULL),
    /**
     * NfcsecReading:wrong-check-digit:
     *
     * The first field of the chip's MRZ whose check digit is wrong, or empty.
     */
    PROPERTY("wrong-check-digit", TEXT, nfcsec_reading_get_wrong_check_digit, NULL),
    /**
     * NfcsecReading:com-usable:
     *
     * Whether the chip gave a well-formed COM.
     */
    PROPERTY("com-usable", FLAG, nfcsec_reading_get_com_usable, NULL),
    /**
     * NfcsecReading:groups:
     *
     * The data groups that were listed or read.
     */
    PROPERTY("groups", NEW_TEXTS, nfcsec_reading_list_groups, NULL),
};

static void nfcsec_reading_class_init(NfcsecReadingClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static GHashTable *table_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_bytes_unref);
}

static void nfcsec_reading_init(NfcsecReading *self)
{
    self->findings = g_variant_ref_sink(g_variant_new("a{sv}", NULL));
    self->holder = table_new();
    self->files = table_new();
}

static GBytes *move_text(GVariant *value)
{
    size_t size;
    const char *text = g_variant_get_string(value, &size);
    GBytes *bytes = nfcsec_bytes_new_wiped((const guint8 *)text, size + 1);
    if (size > 0)
        explicit_bzero((void *)text, size);
    return bytes;
}

static void move_table(GVariant *document, const char *key, const char *type,
                       GBytes *(*move)(GVariant *), GHashTable *table)
{
    g_autoptr(GVariant) entries = g_variant_lookup_value(document, key, G_VARIANT_TYPE(type));
    for (size_t i = 0; entries && i < g_variant_n_children(entries); i++) {
        char *name;
        g_autoptr(GVariant) value = NULL;
        g_variant_get_child(entries, i, "{s*}", &name, &value);
        g_hash_table_insert(table, name, move(value));
    }
}

NfcsecReading *reading_new(GVariant *document)
{
    NfcsecReading *self = g_object_new(NFCSEC_TYPE_READING, NULL);
    move_table(document, "holder", "a{ss}", move_text, self->holder);
    move_table(document, "files", "a{say}", bytes_move_from, self->files);
    self->portrait = bytes_move_from_entry(document, "portrait-data");
    self->groups = g_variant_lookup_value(document, "groups", G_VARIANT_TYPE("a{ss}"));
    g_variant_unref(self->findings);
    self->findings = g_variant_ref(document);
    return self;
}

static const char *text_of(NfcsecReading *self, const char *key)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self), NULL);
    const char *text = "";
    g_variant_lookup(self->findings, key, "&s", &text);
    return text;
}

static gboolean flag_of(NfcsecReading *self, const char *key)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self), FALSE);
    gboolean flag = FALSE;
    g_variant_lookup(self->findings, key, "b", &flag);
    return flag;
}

/**
 * nfcsec_reading_get_verdict:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:verdict].
 *
 * Returns: from worst to best, "bad-signature", "altered", "chip-failed", "untrusted",
 *   "partly-authenticated" or "genuine"; take any other word as a refusal
 */
const char *nfcsec_reading_get_verdict(NfcsecReading *self)
{
    return text_of(self, "verdict");
}

/**
 * nfcsec_reading_get_holder:
 * @self: the reading
 * @field: "surname", "given-names", "date-of-birth", "sex", "nationality", "document-code",
 *   "document-number", "issuer", "date-of-expiry", "optional-data", "optional-data-2" or "format"
 *
 * Dates are YYMMDD, with < for unknown digits. "format" is empty only if the chip has no MRZ.
 *
 * Returns: that field of the MRZ on the chip, or empty
 */
const char *nfcsec_reading_get_holder(NfcsecReading *self, const char *field)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self) && field, NULL);
    GBytes *text = g_hash_table_lookup(self->holder, field);
    return text ? g_bytes_get_data(text, NULL) : "";
}

/**
 * nfcsec_reading_get_portrait:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:portrait].
 *
 * Returns: (transfer none) (nullable): the image, in JPEG or JPEG 2000, as the chip gave it
 */
GBytes *nfcsec_reading_get_portrait(NfcsecReading *self)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self), NULL);
    return self->portrait;
}

/**
 * nfcsec_reading_get_portrait_name:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:portrait-name].
 *
 * Returns: "portrait.jpg" or "portrait.jp2", by its format; empty without a portrait
 */
const char *nfcsec_reading_get_portrait_name(NfcsecReading *self)
{
    return text_of(self, "portrait");
}

/**
 * nfcsec_reading_get_expired:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:expired].
 *
 * Returns: whether the date of expiry has passed; the verdict does not depend on that
 */
gboolean nfcsec_reading_get_expired(NfcsecReading *self)
{
    return flag_of(self, "expired");
}

/**
 * nfcsec_reading_get_chip:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:chip].
 *
 * Returns: "original", "failed", or "unknown" for a chip that cannot prove itself; empty if it was
 *   not checked
 */
const char *nfcsec_reading_get_chip(NfcsecReading *self)
{
    return text_of(self, "chip");
}

/**
 * nfcsec_reading_get_chip_method:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:chip-method].
 *
 * Returns: "pace-cam", "chip-authentication" or "active-authentication"; or empty
 */
const char *nfcsec_reading_get_chip_method(NfcsecReading *self)
{
    return text_of(self, "chip-method");
}

/**
 * nfcsec_reading_get_clone_checked:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:clone-checked].
 *
 * Returns: whether the chip was put to the proof, and so is "original" or "failed"
 */
gboolean nfcsec_reading_get_clone_checked(NfcsecReading *self)
{
    return flag_of(self, "clone-checked");
}

/**
 * nfcsec_reading_get_signature_valid:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:signature-valid].
 *
 * Returns: whether the SOD's signature fits the certificate in it, which anybody could have made
 */
gboolean nfcsec_reading_get_signature_valid(NfcsecReading *self)
{
    return flag_of(self, "signature-valid");
}

/**
 * nfcsec_reading_get_trusted:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:trusted].
 *
 * Returns: whether the signature is valid and chains to a CSCA in the daemon's trust store
 */
gboolean nfcsec_reading_get_trusted(NfcsecReading *self)
{
    return flag_of(self, "trusted");
}

/**
 * nfcsec_reading_get_signer:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:signer].
 *
 * Returns: the name in the signer's certificate, which the chip chooses; or empty
 */
const char *nfcsec_reading_get_signer(NfcsecReading *self)
{
    return text_of(self, "signer");
}

/**
 * nfcsec_reading_get_problem:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:problem].
 *
 * Returns: what is wrong with the signed data, in English and for people; or empty
 */
const char *nfcsec_reading_get_problem(NfcsecReading *self)
{
    return text_of(self, "problem");
}

/**
 * nfcsec_reading_get_wrong_check_digit:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:wrong-check-digit].
 *
 * Returns: the first field of the chip's MRZ whose check digit is wrong, in English; or empty
 */
const char *nfcsec_reading_get_wrong_check_digit(NfcsecReading *self)
{
    return text_of(self, "wrong-check-digit");
}

/**
 * nfcsec_reading_get_com_usable:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:com-usable].
 *
 * Returns: whether the chip gave a well-formed COM; else only the SOD has listed the groups
 */
gboolean nfcsec_reading_get_com_usable(NfcsecReading *self)
{
    return flag_of(self, "com-usable");
}

/**
 * nfcsec_reading_list_groups:
 * @self: the reading
 *
 * Gets [property@Nfcsec.Reading:groups].
 *
 * Returns: (transfer full) (array zero-terminated=1): the data groups that were listed or read, in
 *   order
 */
char **nfcsec_reading_list_groups(NfcsecReading *self)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self), NULL);
    size_t count = self->groups ? g_variant_n_children(self->groups) : 0;
    char **names = g_new0(char *, count + 1);
    for (size_t i = 0; i < count; i++)
        g_variant_get_child(self->groups, i, "{ss}", &names[i], NULL);
    return names;
}

/**
 * nfcsec_reading_get_group_state:
 * @self: the reading
 * @group: a name such as "DG1"
 *
 * Gets the reading's group state.
 *
 * Returns: "vouched", "altered", "unlisted" or "unverified" for one that was read; "skipped",
 *   "missing", "withheld", "too-large" or "unreadable" for one that was not; empty if nothing lists
 *   it
 */
const char *nfcsec_reading_get_group_state(NfcsecReading *self, const char *group)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self) && group, NULL);
    const char *state = "";
    if (self->groups)
        g_variant_lookup(self->groups, group, "&s", &state);
    return state;
}

/**
 * nfcsec_reading_get_file:
 * @self: the reading
 * @name: "COM", "SOD", or "DG1" to "DG16"
 *
 * This needs [method@Nfcsec.Options.set_with_files].
 *
 * Returns: (transfer none) (nullable): the very file that was judged, if it was read
 */
GBytes *nfcsec_reading_get_file(NfcsecReading *self, const char *name)
{
    g_return_val_if_fail(NFCSEC_IS_READING(self) && name, NULL);
    return g_hash_table_lookup(self->files, name);
}
