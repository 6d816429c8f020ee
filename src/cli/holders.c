#include "cli/holders.h"

#include <unistd.h>

static uint32_t owner_of(void *object)
{
    return NFCSEC_IS_SESSION(object) ? nfcsec_session_get_owner(object)
                                     : nfcsec_document_get_owner(object);
}

GPtrArray *holders_list(NfcsecClient *client)
{
    GPtrArray *holders = nfcsec_client_list_sessions(client);
    g_ptr_array_extend_and_steal(holders, nfcsec_client_list_documents(client));
    for (unsigned i = holders->len; i-- > 0;)
        if (owner_of(holders->pdata[i]) == UINT32_MAX)
            g_ptr_array_remove_index(holders, i);
    return holders;
}

GPtrArray *holders_list_own(NfcsecClient *client)
{
    GPtrArray *holders = holders_list(client);
    for (unsigned i = holders->len; i-- > 0;)
        if (!holder_is_open(holders->pdata[i]) ||
            (geteuid() == 0 && owner_of(holders->pdata[i]) != 0))
            g_ptr_array_remove_index(holders, i);
    return holders;
}

bool holder_is_open(NfcsecObject *holder)
{
    const char *state = NFCSEC_IS_SESSION(holder)
                            ? nfcsec_session_get_state(NFCSEC_SESSION(holder))
                            : nfcsec_document_get_state(NFCSEC_DOCUMENT(holder));
    return strcmp(state, "closed") != 0;
}
