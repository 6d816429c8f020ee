#include "client/object.h"

G_LOCK_DEFINE_STATIC(records);

/**
 * NfcsecObject:
 *
 * One of the daemon's objects. Its getters never block. They give the daemon's latest word, with or
 * without a main loop, and keep the last one once the object has gone. It keeps its client alive.
 */
G_DEFINE_ABSTRACT_TYPE(NfcsecObject, nfcsec_object, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecObject *self = NFCSEC_OBJECT(object);
    g_clear_pointer(&self->record, record_unref);
    g_clear_object(&self->client);
    G_OBJECT_CLASS(nfcsec_object_parent_class)->finalize(object);
}

static void nfcsec_object_class_init(NfcsecObjectClass *class)
{
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_object_init(NfcsecObject *self)
{
}

/**
 * nfcsec_object_get_path:
 * @self: the object
 *
 * Returns: its D-Bus path, which is never used again
 */
const char *nfcsec_object_get_path(NfcsecObject *self)
{
    g_return_val_if_fail(NFCSEC_IS_OBJECT(self), NULL);
    return self->record->path;
}

struct record *record_new(const char *path, GType type)
{
    struct record *record = g_atomic_rc_box_new0(struct record);
    record->path = g_strdup(path);
    record->type = type;
    record->properties =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_variant_unref);
    g_weak_ref_init(&record->object, NULL);
    return record;
}

static void clear_record(void *data)
{
    struct record *record = data;
    g_weak_ref_clear(&record->object);
    g_hash_table_unref(record->properties);
    g_clear_error(&record->end);
    g_queue_clear(&record->receives);
    g_queue_clear(&record->reads);
    g_queue_clear_full(&record->unclaimed, (GDestroyNotify)g_bytes_unref);
    g_free(record->path);
}

void record_unref(void *record)
{
    g_atomic_rc_box_release_full(record, clear_record);
}

bool record_update(struct record *record, GVariant *properties)
{
    bool changed = false;
    GVariantIter each;
    g_variant_iter_init(&each, properties);
    char *name;
    GVariant *value;
    G_LOCK(records);
    while (g_variant_iter_next(&each, "{sv}", &name, &value)) {
        GVariant *old = g_hash_table_lookup(record->properties, name);
        changed |= !old || !g_variant_equal(old, value);
        g_hash_table_insert(record->properties, name, value);
    }
    G_UNLOCK(records);
    return changed;
}

GVariant *record_dup(struct record *record, const char *name, const GVariantType *type)
{
    G_LOCK(records);
    GVariant *value = g_hash_table_lookup(record->properties, name);
    value = value && g_variant_is_of_type(value, type) ? g_variant_ref(value) : NULL;
    G_UNLOCK(records);
    return value;
}

const char *record_text(struct record *record, const char *name)
{
    g_autoptr(GVariant) value = record_dup(record, name, G_VARIANT_TYPE_STRING);
    if (!value)
        value = record_dup(record, name, G_VARIANT_TYPE_OBJECT_PATH);
    return value ? g_intern_string(g_variant_get_string(value, NULL)) : "";
}

guint32 record_number(struct record *record, const char *name)
{
    g_autoptr(GVariant) value = record_dup(record, name, G_VARIANT_TYPE_BYTE);
    if (value)
        return g_variant_get_byte(value);
    value = record_dup(record, name, G_VARIANT_TYPE_UINT32);
    return value ? g_variant_get_uint32(value) : 0;
}

void *record_dup_object(struct record *record, NfcsecClient *client)
{
    G_LOCK(records);
    NfcsecObject *object = g_weak_ref_get(&record->object);
    if (!object) {
        object = g_object_new(record->type, NULL);
        object->client = g_object_ref(client);
        object->record = g_atomic_rc_box_acquire(record);
        g_weak_ref_set(&record->object, object);
    }
    G_UNLOCK(records);
    return object;
}
