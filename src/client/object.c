#include "client/object.h"

#include "client/bell.h"
#include "client/properties.h"

G_LOCK_DEFINE_STATIC(records);

/**
 * NfcsecObject:
 *
 * One of the daemon's objects. Its getters never block. They give the daemon's latest word, with or
 * without a main loop, and keep the last one once the object has gone. It keeps its client alive.
 *
 * `notify` comes in the main context in which the client was made, and once for changes that follow
 * each other quickly. Handlers and bindings last as long as you or a list model hold the object.
 */
G_DEFINE_ABSTRACT_TYPE(NfcsecObject, nfcsec_object, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecObject *self = NFCSEC_OBJECT(object);
    g_clear_pointer(&self->record, record_unref);
    g_clear_object(&self->client);
    G_OBJECT_CLASS(nfcsec_object_parent_class)->finalize(object);
}

static const struct property own[] = {
    /**
     * NfcsecObject:path:
     *
     * Its D-Bus path.
     */
    PROPERTY("path", TEXT, nfcsec_object_get_path, NULL),
};

static void nfcsec_object_class_init(NfcsecObjectClass *class)
{
    properties_install(class, own, G_N_ELEMENTS(own));
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_object_init(NfcsecObject *self)
{
}

/**
 * nfcsec_object_get_path:
 * @self: the object
 *
 * Gets [property@Nfcsec.Object:path].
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
    g_clear_pointer(&record->changes, g_hash_table_unref);
    g_clear_pointer(&record->bell, g_source_unref);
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

// Under the lock.
static void note_change(struct record *record, const char *name)
{
    if (!record->bell)
        return;
    if (!record->changes)
        record->changes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_hash_table_add(record->changes, g_strdup(name));
    bell_ring(record->bell);
}

void record_note_change(struct record *record, const char *name)
{
    G_LOCK(records);
    note_change(record, name);
    G_UNLOCK(records);
}

static void notify_changes(void *object)
{
    G_LOCK(records);
    g_autoptr(GHashTable) changes = g_steal_pointer(&NFCSEC_OBJECT(object)->record->changes);
    G_UNLOCK(records);
    if (changes)
        properties_notify(object, changes);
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
        if (!old || !g_variant_equal(old, value)) {
            changed = true;
            note_change(record, name);
        }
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

void *record_dup_object(struct record *record, NfcsecClient *client, GMainContext *context)
{
    G_LOCK(records);
    NfcsecObject *object = g_weak_ref_get(&record->object);
    if (!object) {
        object = g_object_new(record->type, NULL);
        object->client = g_object_ref(client);
        object->record = g_atomic_rc_box_acquire(record);
        g_weak_ref_set(&record->object, object);
        g_clear_pointer(&record->changes, g_hash_table_unref);
        g_clear_pointer(&record->bell, g_source_unref);
        record->bell = bell_new(context, object, notify_changes);
    }
    G_UNLOCK(records);
    return object;
}
