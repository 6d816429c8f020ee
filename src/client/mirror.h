// Keeps a client's records in step with the daemon. All of it runs in the worker.
#pragma once

#include <nfcsec.h>

// Calls back once the objects are known. Finish it with operation_finish_empty.
void mirror_start(NfcsecClient *client, GCancellable *cancellable, GAsyncReadyCallback callback,
                  void *user_data);
// Also for one that has not been announced yet.
void *mirror_dup_object(NfcsecClient *client, const char *path, GType type);
