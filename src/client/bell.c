#include "client/bell.h"

struct bell {
    GSource source;
    GWeakRef object;
    GSourceOnceFunc function;
};

static gboolean dispatch(GSource *source, GSourceFunc callback, void *unused)
{
    struct bell *bell = (struct bell *)source;
    g_source_set_ready_time(source, -1);
    g_autoptr(GObject) object = g_weak_ref_get(&bell->object);
    if (object)
        bell->function(object);
    return G_SOURCE_CONTINUE;
}

static void finalize(GSource *source)
{
    g_weak_ref_clear(&((struct bell *)source)->object);
}

static void take_down(void *source, GObject *gone)
{
    g_source_destroy(source);
    g_source_unref(source);
}

GSource *bell_new(GMainContext *context, void *object, GSourceOnceFunc function)
{
    static GSourceFuncs functions = {.dispatch = dispatch, .finalize = finalize};
    struct bell *bell = (struct bell *)g_source_new(&functions, sizeof *bell);
    g_weak_ref_init(&bell->object, object);
    bell->function = function;
    g_source_attach(&bell->source, context);
    g_object_weak_ref(object, take_down, g_source_ref(&bell->source));
    return &bell->source;
}

void bell_ring(GSource *bell)
{
    if (bell)
        g_source_set_ready_time(bell, 0);
}
