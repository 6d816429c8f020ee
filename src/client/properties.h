// Read-only GObject properties, each of which is one of the public getters.
#pragma once

#include <nfcsec.h>

enum property_kind {
    PROPERTY_TEXT,
    PROPERTY_FLAG,
    PROPERTY_OCTET,
    PROPERTY_NUMBER,
    PROPERTY_WIDE_NUMBER,
    PROPERTY_FRACTION,
    PROPERTY_BYTES,
    // The getters of these give their result away.
    PROPERTY_NEW_BYTES,
    PROPERTY_NEW_TEXTS,
    PROPERTY_NEW_MODEL,
};

struct property {
    const char *name;
    enum property_kind kind;
    GCallback getter;
    const char *source; // the entry of a record that it follows, or NULL
};

#define PROPERTY(name, kind, getter, source)                                                       \
    {                                                                                              \
        name, PROPERTY_##kind, G_CALLBACK(getter), source                                          \
    }

// The table must last. The ids count from 1, and the class gets properties_get.
void properties_install(void *class, const struct property *table, size_t count);
void properties_get(GObject *object, guint id, GValue *value, GParamSpec *spec);
// `sources` is a set of texts.
void properties_notify(GObject *object, GHashTable *sources);
