// Keeps a client's records in step with the daemon. All of it runs in the worker.
#pragma once

#include <nfcsec.h>

// Calls back once the objects are known. Finish it with operation_finish_empty.
void mirror_start(NfcsecClient *client, GAsyncReadyCallback callback, void *user_data);
// Also for a session that has not been announced yet.
NfcsecSession *mirror_dup_session(NfcsecClient *client, const char *path);
