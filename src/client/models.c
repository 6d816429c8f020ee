// The client's readers and sessions as list models. A model owns its items, so that what is bound
// to one lasts, and they own the client; so the client must not own the model.
#include "client/bell.h"
#include "client/client.h"

#define CLIENT g_quark_from_static_string("nfcsec-client")

G_LOCK_DEFINE_STATIC(models);

// Both lists are in the order of age, so what stays need not move.
static void catch_up(void *store)
{
    g_autoptr(GPtrArray) objects =
        client_list(g_object_get_qdata(store, CLIENT), g_list_model_get_item_type(store));
    for (guint i = g_list_model_get_n_items(store); i-- > 0;) {
        g_autoptr(GObject) item = g_list_model_get_item(store, i);
        if (!g_ptr_array_find(objects, item, NULL))
            g_list_store_remove(store, i);
    }
    for (guint i = 0; i < objects->len; i++)
        if (!g_list_store_find(store, objects->pdata[i], NULL))
            g_list_store_insert(store, i, objects->pdata[i]);
}

static GListModel *dup_model(NfcsecClient *self, struct model *model, GType type)
{
    G_LOCK(models);
    GListStore *store = g_weak_ref_get(&model->store);
    if (!store) {
        store = g_list_store_new(type);
        g_object_set_qdata_full(G_OBJECT(store), CLIENT, g_object_ref(self), g_object_unref);
        catch_up(store);
        g_weak_ref_set(&model->store, store);
        LOCK_CLIENT(self);
        g_clear_pointer(&model->bell, g_source_unref);
        model->bell = bell_new(self->context, store, catch_up);
        bell_ring(model->bell); // for what has changed since it was filled
    }
    G_UNLOCK(models);
    return G_LIST_MODEL(store);
}

/**
 * nfcsec_client_get_readers:
 * @self: the client
 *
 * Gives the readers as a model, which changes in the client's main context and is for that context
 * alone. While it lasts, it keeps its items and the client alive, and each call gives the same one.
 *
 * Returns: (transfer full): a model of [class@Nfcsec.Reader], oldest first
 */
GListModel *nfcsec_client_get_readers(NfcsecClient *self)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    return dup_model(self, &self->readers, NFCSEC_TYPE_READER);
}

/**
 * nfcsec_client_get_sessions:
 * @self: the client
 *
 * Like [method@Nfcsec.Client.get_readers], for what [method@Nfcsec.Client.list_sessions] lists. A
 * session, and so its secret, is kept until the daemon has removed it.
 *
 * Returns: (transfer full): a model of [class@Nfcsec.Session], oldest first
 */
GListModel *nfcsec_client_get_sessions(NfcsecClient *self)
{
    g_return_val_if_fail(NFCSEC_IS_CLIENT(self), NULL);
    return dup_model(self, &self->sessions, NFCSEC_TYPE_SESSION);
}
