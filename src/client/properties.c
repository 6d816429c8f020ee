#include "client/properties.h"

#define ENTRY g_quark_from_static_string("nfcsec-property")
#define GET(type) ((type(*)(void *))property->getter)(object)

static GParamSpec *new_spec(const struct property *property)
{
    const char *name = property->name;
    GParamFlags flags = G_PARAM_READABLE | G_PARAM_STATIC_STRINGS;
    switch (property->kind) {
    case PROPERTY_TEXT:
        return g_param_spec_string(name, NULL, NULL, NULL, flags);
    case PROPERTY_FLAG:
        return g_param_spec_boolean(name, NULL, NULL, FALSE, flags);
    // Bindings take a guchar for a character.
    case PROPERTY_OCTET:
        return g_param_spec_uint(name, NULL, NULL, 0, G_MAXUINT8, 0, flags);
    case PROPERTY_NUMBER:
        return g_param_spec_uint(name, NULL, NULL, 0, G_MAXUINT32, 0, flags);
    case PROPERTY_WIDE_NUMBER:
        return g_param_spec_uint64(name, NULL, NULL, 0, G_MAXUINT64, 0, flags);
    case PROPERTY_FRACTION:
        return g_param_spec_double(name, NULL, NULL, 0, 1, 0, flags);
    case PROPERTY_BYTES:
    case PROPERTY_NEW_BYTES:
        return g_param_spec_boxed(name, NULL, NULL, G_TYPE_BYTES, flags);
    case PROPERTY_NEW_TEXTS:
        return g_param_spec_boxed(name, NULL, NULL, G_TYPE_STRV, flags);
    case PROPERTY_NEW_MODEL:
        return g_param_spec_object(name, NULL, NULL, G_TYPE_LIST_MODEL, flags);
    }
    g_assert_not_reached();
}

void properties_get(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    const struct property *property = g_param_spec_get_qdata(spec, ENTRY);
    switch (property->kind) {
    case PROPERTY_TEXT:
        g_value_set_string(value, GET(const char *));
        break;
    case PROPERTY_FLAG:
        g_value_set_boolean(value, GET(gboolean));
        break;
    case PROPERTY_OCTET:
        g_value_set_uint(value, GET(guint8));
        break;
    case PROPERTY_NUMBER:
        g_value_set_uint(value, GET(guint32));
        break;
    case PROPERTY_WIDE_NUMBER:
        g_value_set_uint64(value, GET(guint64));
        break;
    case PROPERTY_FRACTION:
        g_value_set_double(value, GET(double));
        break;
    case PROPERTY_BYTES:
        g_value_set_boxed(value, GET(GBytes *));
        break;
    case PROPERTY_NEW_BYTES:
    case PROPERTY_NEW_TEXTS:
        g_value_take_boxed(value, GET(void *));
        break;
    case PROPERTY_NEW_MODEL:
        g_value_take_object(value, GET(GListModel *));
        break;
    }
}

void properties_install(void *class, const struct property *table, size_t count)
{
    G_OBJECT_CLASS(class)->get_property = properties_get;
    for (guint i = 0; i < count; i++) {
        GParamSpec *spec = new_spec(&table[i]);
        g_param_spec_set_qdata(spec, ENTRY, (void *)&table[i]);
        g_object_class_install_property(class, i + 1, spec);
    }
}

void properties_notify(GObject *object, GHashTable *sources)
{
    guint count;
    g_autofree GParamSpec **specs =
        g_object_class_list_properties(G_OBJECT_GET_CLASS(object), &count);
    for (guint i = 0; i < count; i++) {
        const struct property *property = g_param_spec_get_qdata(specs[i], ENTRY);
        if (property && property->source && g_hash_table_contains(sources, property->source))
            g_object_notify_by_pspec(object, specs[i]);
    }
}
